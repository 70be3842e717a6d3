import type { Address } from 'viem'
import type { Venue } from '../../shared/config/keeper.ts'
import type { PriceSettings } from '../../shared/config/prices.ts'
import type { PriceOptions } from '../../shared/prices/prices.ts'
import type { Rpc } from '../../shared/rpc/client.ts'
import type { Tick } from '../../shared/runtime/tick.ts'
import type { Market } from '../../shared/transactions/market.ts'
import type { OrderBook } from './order-book.ts'
import type { KeeperStrategy } from './quotes/strategy.ts'
import type { VenueRecord } from './record.ts'

export interface KeeperOptions extends PriceOptions {
  /** Chooses the quotes of every market, in place of the ladder. */
  keeperStrategy?: KeeperStrategy
}

/** One look at one venue. All that it reads and plans rests on `chain.head`. */
export interface Visit {
  tick: Tick
  venue: Venue
  prices: PriceSettings
  options: KeeperOptions
  rpc: Rpc
  chain: Market
  exchange: OrderBook
  /** In lower case. */
  account: Address
  /** Brought up to date in place. */
  record: VenueRecord
  /** Reports it, and keeps it for the status. */
  fault(error: unknown): void
}

/** Unix seconds. The head of a chain that makes blocks on demand can be old, and the tick's clock can run ahead. */
export const deadlineIn = ({ chain }: Visit, seconds: number) =>
  Math.max(chain.head.timestamp, Math.floor(Date.now() / 1000)) + seconds
