import * as z from 'zod/mini'
import { storedCount } from '../store/fields.ts'
import { loadRecord, saveRecord } from '../store/record.ts'
import type { Store } from '../store/store.ts'
import type { Provider } from './client.ts'

/** After a day a limit is found out again, in case the plan has changed. */
const REMEMBERED_MS = 24 * 3600_000

const limit = z.optional(z.int().check(z.gte(1)))
const format = {
  version: 1,
  schema: z.object({
    endpoints: z.record(z.string(), z.object({ batchSize: limit, logRange: limit, learnedAt: storedCount })),
  }),
}

/** Applies the limits that earlier ticks ran into. Returns the function that saves any that this tick runs into. */
export async function recallLimits(store: Store, { chain, endpoints }: Provider, now: number) {
  const key = `rpc:${chain.domain}`
  const saved = (await loadRecord(store, key, format))?.endpoints ?? {}
  const known: typeof saved = {}
  for (const endpoint of endpoints) {
    const limits = saved[endpoint.id]
    if (!limits || now - limits.learnedAt > REMEMBERED_MS) continue
    known[endpoint.id] = limits
    endpoint.batchSize = Math.min(endpoint.batchSize, limits.batchSize ?? endpoint.batchSize)
    endpoint.logRange = Math.min(endpoint.logRange, limits.logRange ?? endpoint.logRange)
  }

  return async function saveLimits() {
    const wiser = endpoints.filter(({ learned }) => Object.keys(learned).length > 0)
    for (const { id, learned } of wiser) known[id] = { ...known[id], ...learned, learnedAt: now }
    if (wiser.length > 0) await saveRecord(store, key, format, { endpoints: known })
  }
}
