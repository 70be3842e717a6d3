import type { Chains } from '../../shared/config/named-chains.ts'
import { storedOrigins } from '../../shared/delivery/relay.ts'
import type { Watch } from '../../shared/delivery/watch.ts'
import {
  deliverySamples,
  finishedOn,
  messageBlocks,
  stuckMessages,
  wrongSigners,
} from '../../shared/monitor/deliveries.ts'
import { latest, type Observer } from '../../shared/monitor/observer.ts'
import type { RelayerSection } from './relayer.ts'

export const relayerObserver = (chains: Chains, watches: readonly Watch[]): Observer<Partial<RelayerSection>> => ({
  title: 'Relayer',
  stuck: ({ relayer }, time) => stuckMessages(relayer, time),
  warnings: ({ relayer }) => wrongSigners(relayer),
  samples: ({ relayer }, now) => deliverySamples('relayer', relayer, now),
  async panel({ relayer }, { store, search }) {
    const finished = finishedOn((await storedOrigins(store, watches)).origins)
    return {
      lastActivity: latest([finished[0]?.finishedAt, ...(relayer?.messages.map(({ foundAt }) => foundAt) ?? [])]),
      blocks: messageBlocks(chains, relayer, finished, search),
    }
  },
})
