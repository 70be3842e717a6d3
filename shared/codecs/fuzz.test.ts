import * as fc from 'fast-check'
import { bytesToHex, concat, toHex } from 'viem'
import { expect, test } from 'vitest'
import { readAccountMessage } from './account-message.ts'
import * as codecs from './index.ts'

const RUNS = { numRuns: 400 }
const noise = fc.uint8Array({ maxLength: 1400, size: 'max' }).map((bytes) => bytesToHex(bytes))
/** Small numbers, as offsets and lengths are, get further into a decoder than noise does. */
const words = fc
  .array(fc.oneof(fc.constantFrom(0n, 1n, 2n, 32n, 64n, 96n, 2n ** 32n, 2n ** 256n - 1n), fc.bigInt(0n, 400n)), {
    maxLength: 40,
    size: 'max',
  })
  .map((values) => concat(['0x', ...values.map((value) => toHex(value, { size: 32 }))]))
const anything = fc.oneof({ arbitrary: noise, weight: 3 }, { arbitrary: words, weight: 3 }, fc.anything(), fc.json())

const decoders = Object.entries(codecs).filter(([name]) => name.startsWith('decode'))

test.each(decoders)('%s takes anything, or refuses it with a CodecError', async (_, decode) => {
  await fc.assert(
    fc.property(fc.oneof(anything, fc.bigInt(), fc.integer()), fc.nat(6), (input, count) => {
      try {
        expect(decode(input, count)).toBeDefined()
      } catch (error) {
        expect(error).toBeInstanceOf(codecs.CodecError)
      }
    }),
    RUNS,
  )
})

test('an account message is read only at its own lengths', async () => {
  await fc.assert(
    fc.property(fc.nat(3), fc.constantFrom(0, 63, 64, 65, 95, 96, 127, 128, 129), (type, length) => {
      const read = readAccountMessage(`0x0${type}${'ab'.repeat(length)}`)
      expect(read?.type).toBe(
        [length >= 96 && 'calls', length === 128 && 'commitment', length === 64 && 'reveal'][type] || undefined,
      )
    }),
  )
})
