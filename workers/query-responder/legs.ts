import type { Origin } from '../../shared/delivery/origin.ts'
import type { FinishedMessage, PendingMessage } from '../../shared/delivery/origin-checkpoint.ts'
import { describeFinished, describeParcel, type MessageReport } from '../../shared/delivery/report.ts'
import { type Note, readNote } from './notes.ts'

/** A query or a response that an origin's checkpoint lists or remembers. */
export interface Leg {
  origin: Origin
  record: PendingMessage | FinishedMessage
  note: Note
  report: MessageReport
}

export function legsOn(origin: Origin): Leg[] {
  const remembered = new Set(origin.history.map(({ id }) => id))
  const listed = [...origin.parcels.values()].filter(({ record }) => !remembered.has(record.id))
  return [
    ...origin.history.map((record) => ({ record, report: describeFinished(origin, record) })),
    ...listed.map((parcel) => ({ record: parcel.record, report: describeParcel(parcel) })),
  ].flatMap((leg) => {
    const note = readNote(leg.record.note)
    return note ? [{ ...leg, origin, note }] : []
  })
}
