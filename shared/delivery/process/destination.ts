import type { MailboxChain } from '../../config/chain.ts'
import type { Rpc } from '../../rpc/client.ts'
import { createReader } from '../../rpc/contracts.ts'
import { getSafeBlockNumber } from '../../rpc/methods.ts'
import { detectMulticall } from '../../rpc/multicall.ts'
import { reportingOutages } from '../../rpc/outage.ts'
import type { Budget } from '../../runtime/budget.ts'
import type { Tick } from '../../runtime/tick.ts'
import { readMarket } from '../../transactions/market.ts'
import { openSender } from '../../transactions/sender.ts'
import type { Parcel } from '../origin.ts'
import { hold, isRoutine } from '../outcomes.ts'
import type { DeliverySettings } from '../settings.ts'
import { createCourier } from './courier.ts'
import { readAhead } from './known-routes.ts'
import { fairOrder } from './order.ts'
import { createPreparer } from './prepare.ts'
import { readRecipientIsm } from './recipient.ts'
import { settle } from './settle.ts'
import { simulateEarly } from './simulate.ts'
import { windowSize } from './window.ts'

/** Takes one destination's due messages as far as `budget` allows. Whatever happens, each ends up with a reason. */
export async function deliverTo(
  tick: Tick,
  chain: MailboxChain,
  parcels: readonly Parcel[],
  budget: Budget,
  settings: DeliverySettings,
): Promise<void> {
  const progress = ({ record }: Parcel) => `${record.attempts} ${record.sentIn}`
  const before = parcels.map(progress)
  try {
    const rpc = await tick.connect(chain, budget)
    await reportingOutages(rpc, deliver(tick, rpc, fairOrder(parcels), settings))
  } catch (error) {
    if (!isRoutine(error)) tick.fault(chain, error)
    // Those that got no verdict of their own share this one.
    const unjudged = parcels.filter((parcel, index) => progress(parcel) === before[index])
    for (const parcel of unjudged) hold(tick, parcel, error)
  }
}

async function deliver(tick: Tick, rpc: Rpc, queue: Parcel[], settings: DeliverySettings) {
  const read = createReader(rpc)
  const hopeful = queue.length === 1 && readAhead(rpc, read, queue[0] as Parcel, tick.now())
  const marketRead = readMarket(rpc)
  const headRead = marketRead.then(({ head }) => head.number)
  const [market, head, safe] = await Promise.all([
    marketRead,
    headRead,
    getSafeBlockNumber(rpc, headRead),
    detectMulticall(rpc),
  ])

  // A lone message on a known route is prepared first, so that its simulation shares a request with the nonce.
  const preparer = createPreparer(tick, rpc, read, settings)
  const early = (await hopeful) ? await preparer.prepare(queue, 0) : undefined
  for (const delivery of early ?? []) simulateEarly(rpc, settings.account().address, delivery)

  const nextOpen = async () => {
    const window = queue.splice(0, windowSize(rpc, queue, settings))
    // Asked now, the recipients' ISMs come in the same request. `prepare` asks again and deals with failures.
    const undelivered = window.filter(({ record }) => record.deliveredAt === undefined && record.sentIn === undefined)
    for (const parcel of undelivered) readRecipientIsm(read, parcel).catch(() => undefined)
    return settle(tick, rpc, read, window, { signer: settings.account().address, head, safe })
  }

  const [sender, firstOpen] = await Promise.all([openSender(tick, rpc, settings.account(), market), nextOpen()])
  const courier = createCourier(tick, rpc, sender, settings)
  try {
    for (let open = firstOpen; ; open = await nextOpen()) {
      if (sender.stopped()) for (const parcel of open) hold(tick, parcel, sender.stopped())
      else
        await courier.send(
          early?.filter(({ parcel }) => open.includes(parcel)) ?? (await preparer.prepare(open, queue.length)),
        )
      if (queue.length === 0 || preparer.exhausted()) break
    }
    await courier.finish()
    if (preparer.exhausted()) throw preparer.exhausted()
  } finally {
    courier.close()
    await sender.close()
  }
}
