import type * as z from 'zod/mini'
import { refused } from './fields.ts'
import type { Chains } from './named-chains.ts'

export const pricesSchema = refused('is not supported in this release. Remove it')

export const toPriceSettings = (_section: z.output<typeof pricesSchema>, _chains: Chains) => undefined

export type PriceSettings = ReturnType<typeof toPriceSettings>
