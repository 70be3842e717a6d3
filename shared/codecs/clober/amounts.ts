import { decodeCloberFeePolicy } from './fees.ts'
import type { CloberBookKey } from './ids.ts'
import { cloberTickToPrice, Q96 } from './ticks.ts'

type Terms = Pick<CloberBookKey, 'unitSize' | 'makerPolicy'>

export const MILLION = 1_000_000n

/** The maker's rate on each of the book's tokens, in millionths. One of them is 0. */
export function makerRates({ makerPolicy }: Terms): { quote: bigint; base: bigint } {
  const { usesQuote, rate } = decodeCloberFeePolicy(makerPolicy)
  return usesQuote ? { quote: BigInt(rate), base: 0n } : { quote: 0n, base: BigInt(rate) }
}

/** What making an order of `units` costs, in raw quote. As a `quoteAmount` it makes at least that many. */
export const cloberDeposit = (book: Terms, units: bigint): bigint =>
  (units * book.unitSize * (MILLION + makerRates(book).quote) + MILLION - 1n) / MILLION

/** What cancelling `units` returns, in raw quote. */
export const cloberRefund = (book: Terms, units: bigint): bigint =>
  (units * book.unitSize * (MILLION + makerRates(book).quote)) / MILLION

/** What claiming `units` filled at `tick` pays, in raw base. */
export const cloberProceeds = (book: Terms, tick: number, units: bigint): bigint =>
  (((units * book.unitSize * Q96) / cloberTickToPrice(tick)) * (MILLION - makerRates(book).base)) / MILLION

/** The units of the order that a make of `quoteAmount` creates. */
export const cloberUnits = (book: Terms, quoteAmount: bigint): bigint =>
  (quoteAmount * MILLION) / (MILLION + makerRates(book).quote) / book.unitSize
