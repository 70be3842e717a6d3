import { hasMailbox, type MailboxChain } from '../../shared/config/chain.ts'
import type { Settings } from '../../shared/config/config.ts'
import { restoreOrigin } from '../../shared/delivery/origin.ts'
import { listReceipt } from '../../shared/delivery/scan/confirm.ts'
import type { Dispatch } from '../../shared/delivery/scan/events.ts'
import type { Watch } from '../../shared/delivery/watch.ts'
import type { Tick } from '../../shared/runtime/tick.ts'
import type { Located } from '../chain/locate.ts'
import { watchesOf } from '../project/bots.ts'

/** Takes any message to a chain in the config, so that one that no bot carries can be looked into as well. */
const watchForAll = ({ chains }: Settings, chain: MailboxChain): Watch => ({
  bot: 'nobody',
  chain,
  lookbackBlocks: 0,
  scope: '',
  readsPayments: false,
  laneOf({ fields }) {
    const destination = [...chains.values()].filter(hasMailbox).find(({ domain }) => domain === fields.destination)
    return destination && { destination, payment: { type: 'none' } }
  },
})

/** The message as the bot that allows it would list it. Undefined if its destination is not in the config. */
export function parcelOf(tick: Tick, settings: Settings, { chain, receipt }: Located, dispatch: Dispatch) {
  const watches = watchesOf(settings).filter((watch) => watch.chain === chain)
  for (const watch of [...watches, watchForAll(settings, chain)]) {
    const { origin } = restoreOrigin(watch, undefined)
    const [parcel] = listReceipt(tick, origin, receipt, ({ message }) => message === dispatch.message)
    if (parcel) return { parcel, allowed: watches.includes(watch) }
  }
  return undefined
}
