import * as z from 'zod/mini'
import { field, isHttpUrl } from './fields.ts'

/** Each entry as a URL origin. A bare host stands for https. */
export const trustedHostsSchema = z.readonly(
  z.array(
    field<string, string>(
      "a host such as 'gateway.internal', or an origin such as 'http://localhost:3000'",
      (value) => {
        const text = typeof value === 'string' && !value.includes('://') ? `https://${value}` : value
        const url = isHttpUrl(text) ? new URL(text) : undefined
        return url && url.href === `${url.origin}/` && !url.host.includes('*') ? url.origin : undefined
      },
    ),
  ),
)
