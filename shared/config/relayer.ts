import * as z from 'zod/mini'
import { addressFilter, amount, integer, refused } from './fields.ts'
import { type Chains, mailboxChainNamed } from './named-chains.ts'

const route = z.strictObject({
  origin: z.string(),
  destination: z.string(),
  sender: addressFilter,
  recipient: addressFilter,
  gasPayment: refused('is not supported in this release. Remove it to relay this route without checking payment'),
})

export const relayerSchema = z.strictObject({
  routes: z.readonly(z.array(route)),
  startBlock: z.optional(z.record(z.string(), integer(0))),
  lookbackBlocks: z.optional(integer(0)),
  maxBatchGas: z.optional(amount('gas', 100_000n)),
})

export function toRelayerSettings(section: z.output<typeof relayerSchema>, chains: Chains) {
  const mailboxChain = (path: string, name: string) => mailboxChainNamed(chains, path, name)
  const startBlocks = new Map(Object.entries(section.startBlock ?? {}))
  for (const name of startBlocks.keys()) mailboxChain(`relayer.startBlock.${name}`, name)

  return {
    routes: section.routes.map(({ origin, destination, sender, recipient }, index) => ({
      origin: mailboxChain(`relayer.routes[${index}].origin`, origin),
      destination: mailboxChain(`relayer.routes[${index}].destination`, destination),
      sender,
      recipient,
    })),
    startBlocks,
    lookbackBlocks: section.lookbackBlocks ?? 2000,
    maxBatchGas: section.maxBatchGas ?? 8_000_000n,
  }
}

export type RelayerSettings = ReturnType<typeof toRelayerSettings>
export type Route = RelayerSettings['routes'][number]
