import { expect, test } from 'vitest'
import { typicalGasPrice } from './gas-price.ts'

test.each([
  ['a steady chain', [10n, 2n, 12n], [10n, 11n, 9n], [2n, 2n, 2n], 12n],
  ['a spike in the base fee', [900n, 2n, 902n], [10n, 10n, 10n, 900n, 800n], [], 12n],
  ['a dip in the base fee', [1n, 2n, 3n], [10n, 10n, 10n, 1n, 1n], [], 12n],
  ["a suggestion taken from one block's tips", [10n, 500n, 510n], [10n, 10n, 10n], [2n, 0n, 2n, 500n], 12n],
  ['a suggestion that is always above what blocks pay', [10n, 30n, 40n], [10n, 10n, 10n], [2n, 2n, 2n], 40n],
  ['a quiet chain with a minimum tip', [10n, 25n, 35n], [10n, 10n, 10n], [0n, 0n, 25n], 35n],
  ['a chain without a base fee', [0n, 1n, 7n], [0n, 0n, 0n], [], 7n],
  ['a spike on a chain without a base fee', [0n, 700n, 700n], [], [7n, 7n, 700n], 7n],
])('%s', (_, [baseFee, tip, gasPrice], baseFees, tips, expected) => {
  expect(typicalGasPrice({ head: { baseFee }, tip, gasPrice }, { baseFees, tips })).toBe(expected)
})
