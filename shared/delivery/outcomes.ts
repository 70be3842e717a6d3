import type { Hex } from 'viem'
import { BudgetError } from '../runtime/budget.ts'
import type { Tick } from '../runtime/tick.ts'
import { SendError } from '../transactions/errors.ts'
import { nextAttemptAt, SCHEDULES } from './backoff.ts'
import { NotReadyError } from './not-ready.ts'
import type { Parcel } from './origin.ts'
import { ReorgFlagError } from './validators/findings.ts'

export const logFields = ({ origin, destination, record }: Parcel) => ({
  id: record.id,
  origin: origin.chain.name,
  destination: destination.name,
})

/** The next tick goes on from these by itself, so they are no faults. */
export const isRoutine = (error: unknown) =>
  error instanceof BudgetError || (error instanceof SendError && error.code === 'nonce-busy')

/** The codes of those, as a message's reason keeps them. */
export const ROUTINE_CODES = ['budget', 'nonce-busy']
/** Waits that usually end within moments. */
export const SHORT_WAITS = ['signatures', 'gateway-pending', 'awaiting-commitment']

/** Records why a message did not go. Only a NotReadyError counts against it. */
export function hold(tick: Tick, parcel: Parcel, error: unknown) {
  const { record } = parcel
  if (error instanceof NotReadyError) {
    record.attempts++
    record.reason = tick.describe(error)
    parcel.awaitedFiles = error.awaitedFiles
    const soon = SHORT_WAITS.includes(error.code)
    if (error.code === 'failed-on-chain') {
      record.burns = (record.burns ?? 0) + 1
      record.dueAt = nextAttemptAt(SCHEDULES.burned, record.burns, tick.now())
    } else {
      const schedule = soon ? SCHEDULES.signatures : SCHEDULES.blocked
      record.dueAt = nextAttemptAt(schedule, record.attempts, tick.now())
    }
    const level = soon ? 'info' : 'warn'
    tick.log[level]('message waiting', { ...logFields(parcel), code: error.code, reason: record.reason.message })
  } else if (error instanceof ReorgFlagError) {
    // The fault is the origin's, and is reported once for all its messages.
    record.reason = tick.describe(error)
  } else if (!isRoutine(error)) {
    const problem = tick.fault(parcel.destination, error)
    if (record.deliveredAt === undefined) record.reason = problem
  } else if (record.sentIn === undefined && record.deliveredAt === undefined) {
    // It must not hide a reason that says more.
    record.reason ??= tick.describe(error)
  }
}

export function markSent(tick: Tick, parcel: Parcel, hash: Hex) {
  parcel.record.sentIn = hash
  parcel.record.reason = undefined
  tick.log.info('message sent', { ...logFields(parcel), hash })
}

/** A delivery that is not `final` could still be reorged away, so the message stays listed. */
export function markDelivered(tick: Tick, parcel: Parcel, { block, final }: { block: number; final: boolean }) {
  const { origin, record } = parcel
  if (record.deliveredAt === undefined)
    tick.log.info('message delivered', { ...logFields(parcel), hash: record.sentIn })
  record.deliveredAt ??= block
  record.reason = undefined
  if (!final || !origin.parcels.delete(record.id)) return
  origin.finished.push(parcel)
  const { id, txHash, sentIn, attempts, foundAt, note, answers } = record
  // One that was delivered on request is found once more by the scan, which knows less of it.
  if (origin.history.some((earlier) => earlier.id === id)) return
  const route = { destination: parcel.destination.name, nonce: parcel.fields.nonce }
  origin.history.push({ id, ...route, txHash, sentIn, attempts, foundAt, note, answers, finishedAt: tick.now() })
}
