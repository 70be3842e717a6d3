import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { bytes, bytes32 } from '../../test/support/arbitraries.ts'
import { CodecError, decodeQueryMessage, encodeQueryMessage } from './index.ts'

const some = (item) => fc.array(item, { maxLength: 3 })
const message = fc.oneof(
  fc.record({
    type: fc.constant('query'),
    asker: bytes32,
    calls: some(fc.record({ target: bytes32, data: bytes(0, 70), callback: bytes(0, 40) })),
  }),
  fc.record({ type: fc.constant('response'), asker: bytes32, callbacks: some(bytes(0, 70)) }),
)

test('queries and responses survive a round trip, with their type in byte 63', async () => {
  await fc.assert(
    fc.property(message, (value) => {
      const body = encodeQueryMessage(value)
      expect(decodeQueryMessage(body)).toEqual(value)
      expect(body.slice(128, 130)).toBe(value.type === 'query' ? '00' : '01')
    }),
  )
})

test('a damaged body is decoded or refused with a CodecError, and nothing else', async () => {
  await fc.assert(
    fc.property(message, fc.nat(), bytes(1, 4), fc.boolean(), (value, at, noise, cut) => {
      const body = encodeQueryMessage(value)
      const start = 2 + 2 * (at % (body.length / 2 - 1))
      const damaged = body.slice(0, start) + (cut ? '' : noise.slice(2) + body.slice(start + noise.length - 2))
      let outcome
      try {
        outcome = decodeQueryMessage(damaged).type
      } catch (error) {
        outcome = error instanceof CodecError ? 'refused' : error
      }
      expect(['query', 'response', 'refused']).toContain(outcome)
    }),
    { numRuns: 500 },
  )
})
