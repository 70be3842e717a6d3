import * as z from 'zod/mini'
import { largest, smallest } from '../amounts.ts'
import { storedAmount, storedCount } from '../store/fields.ts'

const DAY_MS = 86_400_000

/** `fees` is the part of `total` that went to hooks as a query's response fee. */
const amounts = { total: storedAmount, fees: storedAmount }

export const ledgerSchema = z.object({
  /** Days since 1970, in UTC. */
  day: storedCount,
  /** The account as it stood when the ledger was last squared with the chain. */
  nonce: storedCount,
  balance: storedAmount,
  /** Spent in `day` by the transactions under `nonce`. */
  ...amounts,
  /** The most that each transaction sent since can cost. */
  sent: z.array(z.object({ nonce: storedCount, ...amounts })),
})

export type Ledger = z.output<typeof ledgerSchema>
export type Spend = Pick<Ledger, 'total' | 'fees'>

const NOTHING: Spend = { total: 0n, fees: 0n }

const sum = (spends: readonly Spend[]): Spend => ({
  total: spends.reduce((all, { total }) => all + total, 0n),
  fees: spends.reduce((all, { fees }) => all + fees, 0n),
})

/**
 * Brings the ledger up to the account's mined `nonce` and `balance`.
 *
 * The chain makes up for what the store misses. A nonce that was used and is not listed, because a tick was killed
 * or a write lost, is charged at what the balance fell by. So any older version of the ledger is good to start from.
 */
export function squareLedger(
  ledger: Ledger | undefined,
  account: { nonce: number; balance: bigint },
  now: number,
): Ledger {
  const day = Math.floor(now / DAY_MS)
  if (!ledger) return { day, ...account, total: 0n, fees: 0n, sent: [] }
  const sameDay = ledger.day >= day
  const today = sameDay ? ledger : { ...ledger, day, ...NOTHING }
  if (account.nonce < ledger.nonce) return today

  const most = sum(ledger.sent.filter(({ nonce }) => nonce < account.nonce))
  const fall = ledger.balance - account.balance
  // Where a deposit hides the fall, the most that the listed ones can have cost is all there is to go by.
  const listed = fall > 0n ? { total: smallest(most.total, fall), fees: smallest(most.fees, fall) } : most
  const rest = hasUnlisted(ledger, account.nonce) ? largest(fall - listed.total, 0n) : 0n
  const spent = sum([today, sameDay ? listed : NOTHING, { total: rest, fees: rest }])
  return { day: today.day, ...account, ...spent, sent: ledger.sent.filter(({ nonce }) => nonce >= account.nonce) }
}

export const hasUnlisted = (ledger: Ledger, minedNonce: number): boolean =>
  minedNonce - ledger.nonce > ledger.sent.filter(({ nonce }) => nonce < minedNonce).length

/** The ledger once a transaction that can cost `spend` has been sent at `nonce`. Whichever is mined there counts. */
export function withSent(ledger: Ledger, nonce: number, spend: Spend): Ledger {
  const rival = ledger.sent.find((each) => each.nonce === nonce)
  const entry = { nonce, total: largest(spend.total, rival?.total), fees: largest(spend.fees, rival?.fees) }
  return { ...ledger, sent: [...ledger.sent.filter((each) => each !== rival), entry] }
}

/** The most that the day has cost if the transactions up to `nonce` are all mined. */
export const spentThrough = (ledger: Ledger, nonce: number): Spend =>
  sum([ledger, ...ledger.sent.filter((each) => each.nonce <= nonce)])
