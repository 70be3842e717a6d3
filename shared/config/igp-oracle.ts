import type * as z from 'zod/mini'
import { refused } from './fields.ts'
import type { Chains } from './named-chains.ts'
import type { PriceSettings } from './prices.ts'

export const igpOracleSchema = refused('is not supported in this release. Remove it')

export const toIgpOracleSettings = (
  _section: z.output<typeof igpOracleSchema>,
  _chains: Chains,
  _prices: PriceSettings,
) => undefined

export type IgpOracleSettings = ReturnType<typeof toIgpOracleSettings>
