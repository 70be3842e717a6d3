import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { blindRaise, planFees, planGasLimit, replacementFees } from './fees.ts'

const GWEI = 10n ** 9n
const market = (baseFee, tip, gasLimit = 30_000_000n) => ({ head: { baseFee, gasLimit }, tip, gasPrice: baseFee + tip })

test.each([
  [10n, {}, { legacy: false, fees: { cap: 22n, tip: 2n }, ceiling: 66n, floor: 10n }],
  [0n, {}, { legacy: true, fees: { cap: 2n, tip: 2n }, floor: 2n }],
  [0n, { minGasPrice: 5n }, { legacy: true, fees: { cap: 5n, tip: 5n } }],
  [10n, { gasPrice: 30n }, { legacy: true, fees: { cap: 30n, tip: 30n }, ceiling: 90n, floor: 10n }],
  [10n, { maxFeePerGas: 40n, maxPriorityFeePerGas: 20n }, { fees: { cap: 40n, tip: 20n }, ceiling: 40n }],
  [10n, { maxFeePerGas: 40n, gasPriceCap: 100n }, { fees: { cap: 40n, tip: 2n }, ceiling: 100n }],
  [10n, { minFeePerGas: 50n, minPriorityFeePerGas: 25n }, { fees: { cap: 50n, tip: 25n } }],
  [10n, { gasPriceCap: 15n }, { fees: { cap: 15n, tip: 2n }, ceiling: 15n }],
  [10n, { gasPriceCapMultiplier: 5n }, { ceiling: 110n }],
  [10n, { gasPriceMultiplierNumerator: 3n, gasPriceMultiplierDenominator: 2n }, { fees: { cap: 33n, tip: 3n } }],
  [2000n * GWEI, {}, { fees: { cap: 1000n * GWEI }, ceiling: 1000n * GWEI }],
  [10n, { gasPrice: 5000n * GWEI }, { fees: { cap: 5000n * GWEI } }],
])('base fee %i with %o', (baseFee, overrides, expected) => {
  expect(planFees(market(baseFee, 2n), overrides)).toMatchObject(expected)
})

const wei = fc.bigInt({ min: 0n, max: 3000n * GWEI })
const names = [
  'gasPrice',
  'maxFeePerGas',
  'maxPriorityFeePerGas',
  'minGasPrice',
  'minFeePerGas',
  'minPriorityFeePerGas',
  'gasPriceCap',
]
const overrides = fc.record(Object.fromEntries(names.map((name) => [name, wei])), { requiredKeys: [] })
const heldFees = fc.tuple(wei, wei).map(([a, b]) => (a > b ? { cap: a, tip: b } : { cap: b, tip: a }))

test('no offer, first or later, passes gasPriceCap or has a tip above its cap', async () => {
  await fc.assert(
    fc.property(wei, wei, overrides, heldFees, (baseFee, tip, set, held) => {
      const plan = planFees(market(baseFee, tip), set)
      const offers = [plan.fees, replacementFees(plan, held)]
      for (let fees = plan.fees; fees; fees = blindRaise(plan, fees, true)) expect(offers.push(fees)).toBeLessThan(100)
      for (const offer of offers.filter(Boolean)) {
        expect(offer.cap).toBeLessThanOrEqual(plan.ceiling)
        expect(offer.tip).toBeLessThanOrEqual(offer.cap)
      }
      expect(plan.ceiling).toBeLessThanOrEqual(set.gasPriceCap ?? 3000n * GWEI)
    }),
  )
})

test('a replacement raises both fees by more than 10%', async () => {
  await fc.assert(
    fc.property(wei, wei, heldFees, (baseFee, tip, held) => {
      const fees = replacementFees(planFees(market(baseFee, tip), { gasPriceCap: 9000n * GWEI }), held)
      fc.pre(fees !== undefined)
      expect(fees.cap * 10n).toBeGreaterThan(held.cap * 11n)
      expect(fees.tip * 10n).toBeGreaterThan(held.tip * 11n)
    }),
  )
})

test('against a transaction not known to be stuck, only the tip rises', () => {
  const plan = planFees(market(100n, 1n), {})
  expect(blindRaise(plan, plan.fees, false)).toEqual({ cap: 201n, tip: 12n })
  expect(blindRaise(plan, { cap: 201n, tip: 201n }, false)).toBeUndefined()
})

test.each([
  [100_000n, {}, 170_000n],
  [100_000n, { gasLimit: 400_000n }, 400_000n],
  [100_000n, { gasLimitCap: 150_000n }, 150_000n],
  [16_000_000n, {}, 16_777_216n],
  [28_000_000n, {}, 30_000_000n],
])('an estimate of %i gas with %o', (estimate, set, limit) => {
  expect(planGasLimit(estimate, market(1n, 1n), set)).toBe(limit)
})
