import type * as z from 'zod/mini'
import { refused } from './fields.ts'
import type { Chains } from './named-chains.ts'
import type { PriceSettings } from './prices.ts'

export const keeperSchema = refused('is not supported in this release. Remove it')

export const toKeeperSettings = (_section: z.output<typeof keeperSchema>, _chains: Chains, _prices: PriceSettings) =>
  undefined

export type KeeperSettings = ReturnType<typeof toKeeperSettings>
