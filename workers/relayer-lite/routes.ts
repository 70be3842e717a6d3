import { type Hex, keccak256, stringToBytes } from 'viem'
import type { Message } from '../../shared/codecs/message.ts'
import { groupBy } from '../../shared/collections.ts'
import type { AddressFilter } from '../../shared/config/fields.ts'
import type { RelayerSettings, Route } from '../../shared/config/relayer.ts'
import type { Watch } from '../../shared/delivery/origin.ts'

const admits = (filter: AddressFilter, address: Hex) => filter === '*' || filter.includes(address)

const allows = (route: Route, message: Message) =>
  route.destination.domain === message.destination &&
  admits(route.sender, message.sender) &&
  admits(route.recipient, message.recipient)

/** One watch per origin, however many routes leave it. */
export function watchesFor({ routes, startBlocks, lookbackBlocks }: RelayerSettings): Watch[] {
  return [...groupBy(routes, (route) => route.origin)].map(([chain, leaving]) => {
    const startBlock = startBlocks.get(chain.name)
    return {
      bot: 'relayer',
      chain,
      startBlock,
      lookbackBlocks,
      scope: scopeOf(leaving, startBlock),
      destinationOf: (message) => leaving.find((route) => allows(route, message))?.destination,
    }
  })
}

/** The same for any order or spelling of the same routes. It is stored, so changing it makes every user rescan. */
function scopeOf(routes: readonly Route[], startBlock: number | undefined): string {
  const spell = (filter: AddressFilter) => (filter === '*' ? filter : filter.toSorted().join())
  const lines = routes.map(
    ({ destination, sender, recipient }) =>
      `${destination.domain} ${destination.mailbox} ${spell(sender)} ${spell(recipient)}`,
  )
  return keccak256(stringToBytes([startBlock ?? '', ...lines.sort()].join('\n'))).slice(2, 18)
}
