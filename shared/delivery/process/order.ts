import { groupBy } from '../../collections.ts'
import type { Parcel } from '../origin.ts'

/**
 * The order in which a destination's due messages get the tick's budget. They form a lane per origin and
 * recipient, with retries and the latest finds in lanes apart, and the lanes take turns. So neither one busy route nor a heap of
 * failing messages starves the rest. Within a lane the longest due goes first, and then the lowest nonce.
 */
export function fairOrder(parcels: readonly Parcel[]): Parcel[] {
  const oldestFirst = parcels.toSorted((a, b) => a.record.dueAt - b.record.dueAt || a.fields.nonce - b.fields.nonce)
  const latestFind = parcels.reduce((latest, { record }) => Math.max(latest, record.foundAt), 0)
  const lanes = groupBy(oldestFirst, ({ fields, record }) => {
    const untried = record.foundAt === latestFind ? 'latest' : 'new'
    const stage = record.deliveredAt !== undefined ? 'confirm' : record.attempts > 0 ? 'retry' : untried
    return `${fields.origin} ${fields.recipient} ${stage}`
  })
  return [...lanes.values()]
    .flatMap((lane) => lane.map((parcel, turn) => ({ parcel, turn })))
    .sort((a, b) => a.turn - b.turn)
    .map(({ parcel }) => parcel)
}
