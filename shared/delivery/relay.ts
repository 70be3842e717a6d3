import { groupBy } from '../collections.ts'
import { toProblem } from '../errors.ts'
import { shareBudget } from '../runtime/concurrency.ts'
import type { Fault, Tick } from '../runtime/tick.ts'
import type { Store } from '../store/store.ts'
import { loadCheckpoint, type Origin, openOrigin, restoreOrigin, saveOrigin, type Watch } from './origin.ts'
import { type DeliverySettings, deliverTo } from './process/destination.ts'
import { type DeliveryReport, reportOn } from './report.ts'
import { missingLogs } from './scan/read-gaps.ts'
import { runScans } from './scan/scan.ts'

/** One delivery through Hyperlane's mainnet default ISM, with room to spare. */
const ENOUGH_TO_DELIVER = 22

/** One tick of carrying messages: scan each origin, deliver what is due, save. */
export async function relay(
  tick: Tick,
  watches: readonly Watch[],
  settings: DeliverySettings,
): Promise<DeliveryReport> {
  const { budget } = tick
  const opened = await Promise.all(watches.map((watch) => openOrigin(tick, watch)))
  const origins = opened.filter((origin) => origin !== undefined)

  // Scanning goes first but gets half, so that a long catch-up does not hold up what has been found.
  const forDelivery = budget.reserve(budget.remaining() / 2)
  const scans = origins.map((origin) => ({ origin }))
  const cutShort = await runScans(tick, scans, budget.hurried(0.5))
  forDelivery.release()

  const due = origins.flatMap(({ parcels }) => [...parcels.values()]).filter(({ record }) => record.dueAt <= tick.now())
  const destinations = [...groupBy(due, (parcel) => parcel.destination)]
  await shareBudget(budget, destinations, ENOUGH_TO_DELIVER, ([chain, parcels], share) =>
    deliverTo(tick, chain, parcels, share, settings),
  )

  await runScans(tick, cutShort, budget)

  await Promise.all(
    origins.map(async (origin) => {
      for (const error of missingLogs(origin)) tick.fault(origin.chain, error)
      await saveOrigin(tick, origin).catch((error) => tick.fault(origin.chain, error))
    }),
  )
  return reportOn(origins)
}

/** Where things stood at the last save. */
export async function storedReport(store: Store, watches: readonly Watch[]) {
  const origins: Origin[] = []
  const faults: Fault[] = []
  for (const watch of watches) {
    const fault = (error: unknown) => faults.push({ chain: watch.chain.name, ...toProblem(error) })
    try {
      const { origin } = restoreOrigin(watch, await loadCheckpoint(store, watch))
      origins.push(origin)
      missingLogs(origin).forEach(fault)
    } catch (error) {
      fault(error)
    }
  }
  return { report: reportOn(origins), faults }
}
