import type * as z from 'zod/mini'
import { refused } from './fields.ts'
import type { Chains } from './named-chains.ts'

export const queryResponderSchema = refused('is not supported in this release. Remove it')

export const toQueryResponderSettings = (_section: z.output<typeof queryResponderSchema>, _chains: Chains) => undefined

export type QueryResponderSettings = ReturnType<typeof toQueryResponderSettings>
