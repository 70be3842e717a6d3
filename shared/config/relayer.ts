import * as z from 'zod/mini'
import { ConfigError } from '../errors.ts'
import type { Chain, MailboxChain } from './chain.ts'
import { addressFilter, amount, integer, refused } from './fields.ts'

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

export function toRelayerSettings(section: z.output<typeof relayerSchema>, chains: ReadonlyMap<string, Chain>) {
  function mailboxChain(path: string, name: string): MailboxChain {
    const chain = chains.get(name)
    if (!chain) {
      const known = [...chains.keys()].join(', ') || 'none'
      throw new ConfigError(`${path} names the chain "${name}", which is not in chains (there: ${known}).`)
    }
    if (!chain.mailbox) throw new ConfigError(`chains.${name}.mailbox is required, because ${path} names this chain.`)
    return chain as MailboxChain
  }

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
