import { groupBy } from '../../collections.ts'
import type { Parcel } from '../origin.ts'

/** In a lane longer than this, the newest few untried messages do not wait for all the others. */
const LONG_LANE = 100
const NEWEST_SERVED = 5
/** These count as no attempt, and can hold one message while the next would go. */
const REFUSED = ['spend-cap', 'underfunded', 'rejected']

/**
 * The order in which a destination's due messages get the tick's budget. They form a lane per origin and
 * recipient, with the latest finds and each kind of retry in lanes apart, and the lanes take turns. So neither one
 * busy route nor a heap of failing messages starves the rest. Within a lane the longest due goes first, and then the
 * lowest nonce.
 */
export function fairOrder(parcels: readonly Parcel[]): Parcel[] {
  const oldestFirst = parcels.toSorted((a, b) => a.record.dueAt - b.record.dueAt || a.fields.nonce - b.fields.nonce)
  const latestFind = parcels.reduce((latest, { record }) => Math.max(latest, record.foundAt), 0)
  const lanes = groupBy(oldestFirst, ({ fields, record }) => {
    const untried = record.foundAt === latestFind ? 'latest' : 'new'
    const code = record.reason?.code ?? ''
    const waiting = record.attempts > 0 || REFUSED.includes(code) ? `retry ${code}` : untried
    const stage = record.deliveredAt !== undefined ? 'confirm' : waiting
    return `${fields.origin} ${fields.recipient} ${stage}`
  })
  return [...lanes.values()]
    .flatMap(withTurns)
    .sort((a, b) => a.turn - b.turn)
    .map(({ parcel }) => parcel)
}

/** Nothing tells a good message from a heap of bad ones before it is tried, so a long lane is served from both ends. */
function withTurns(lane: readonly Parcel[]) {
  const untried = lane.length > LONG_LANE ? lane.filter(({ record }) => record.attempts === 0) : []
  const newest = untried.sort((a, b) => b.fields.nonce - a.fields.nonce).slice(0, NEWEST_SERVED)
  return lane.map((parcel, turn) => ({ parcel, turn: newest.includes(parcel) ? newest.indexOf(parcel) + 0.5 : turn }))
}
