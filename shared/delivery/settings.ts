import type { Signer } from '../runtime/bot.ts'
import type { MetadataBuilder } from './ism/custom.ts'

/** How a bot delivers, whatever the route. */
export interface DeliverySettings {
  account: Signer
  maxBatchGas: bigint
  builders: readonly MetadataBuilder[]
  /** URL origins that a gateway may have although they are private or not https. */
  trustedHosts: readonly string[]
  /** A tick that polls has better to do than wait for its transactions. */
  leaveUnmined?: boolean
}

/** What plain data cannot hold, for the bots that deliver messages. */
export interface DeliveryOptions {
  metadataBuilders?: readonly MetadataBuilder[]
}
