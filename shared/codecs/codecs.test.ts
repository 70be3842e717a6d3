import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { bytes, bytes32, uint32, uint256 } from '../../test/support/arbitraries.ts'
import * as codecs from './index.ts'

const signature = bytes(65, 65)
const signatures = fc.array(signature, { maxLength: 4 })
const address = bytes(20, 20)
const WORD = `0x${'11'.repeat(32)}`
const ADDRESS = `0x${'22'.repeat(20)}`

const formats = {
  Message: fc.record({
    version: fc.nat(255),
    nonce: uint32,
    origin: uint32,
    sender: bytes32,
    destination: uint32,
    recipient: bytes32,
    body: bytes(0, 100),
  }),
  MessageIdMetadata: fc.record({ merkleTreeHook: bytes32, root: bytes32, index: uint32, signatures }),
  MerkleRootMetadata: fc
    .record({
      merkleTreeHook: bytes32,
      leafIndex: uint32,
      signedMessageId: bytes32,
      proof: fc.array(bytes32, { minLength: 32, maxLength: 32 }),
      signedIndex: uint32,
      signatures,
    })
    .filter((metadata) => metadata.leafIndex <= metadata.signedIndex),
  HookMetadata: fc.oneof(
    fc.record(
      { value: uint256, gasLimit: uint256, refundAddress: address, extra: bytes(1, 19) },
      { requiredKeys: ['value', 'gasLimit', 'refundAddress'] },
    ),
    fc.record({ value: uint256, gasLimit: uint256, refundAddress: address, feeToken: address, extra: bytes(1, 60) }),
  ),
  TokenMessage: fc.record({ recipient: bytes32, amount: uint256, extra: bytes(0, 40) }),
}

describe.each(Object.entries(formats))('%s', (name, values) => {
  const { [`encode${name}`]: encode, [`decode${name}`]: decode } = codecs

  test('decodes what it encodes', async () => {
    await fc.assert(fc.property(values, (value) => void expect(decode(encode(value))).toEqual(value)))
  })

  test('bytes cut anywhere are refused with a CodecError or encode back to themselves', async () => {
    await fc.assert(
      fc.property(values, fc.nat(), (value, cut) => {
        const whole = encode(value)
        const damaged = whole.slice(0, cut % whole.length)
        let decoded: unknown
        try {
          decoded = decode(damaged)
        } catch (error) {
          return void expect(error).toBeInstanceOf(codecs.CodecError)
        }
        expect(encode(decoded)).toBe(damaged)
      }),
    )
  })

  test.each(['', 'abcd', '0x123', `0x${'zz'.repeat(1200)}`, undefined])('refuses what is not hex (%#)', (input) => {
    expect(() => decode(input)).toThrow(/must be 0x followed by an even number of hex digits/)
  })
})

describe('aggregation metadata', () => {
  test('decodes what it encodes', async () => {
    const parts = fc.array(fc.option(bytes(0, 70)), { maxLength: 8 })
    await fc.assert(
      fc.property(parts, (value) => {
        expect(codecs.decodeAggregationMetadata(codecs.encodeAggregationMetadata(value), value.length)).toEqual(value)
      }),
    )
  })

  test('an included empty part has a start that is not zero', () => {
    expect(codecs.encodeAggregationMetadata([null, '0x', '0xab'])).toBe(
      '0x000000000000000000000018000000180000001800000019ab',
    )
  })

  test.each([
    ['past the end', '0x000000080000000aab'],
    ['backwards', '0x0000000900000008ab'],
    ['inside the header', '0x0000000400000009ab'],
  ])('refuses a range %s', (_, input) => {
    expect(() => codecs.decodeAggregationMetadata(input, 1)).toThrow(/Aggregation part 0 claims bytes/)
  })
})

describe('signed checkpoint files', () => {
  const checkpoint = { origin: 1, merkleTreeHook: WORD, root: WORD, index: 7, messageId: WORD }
  const signed = { ...checkpoint, signature: `0x000${'a'.repeat(61)}0${'b'.repeat(63)}1c` }
  const file = JSON.parse(codecs.encodeSignedCheckpoint(signed))

  test('r and s are written without leading zeros and padded on reading', () => {
    expect(file.signature).toEqual({ r: `0x${'a'.repeat(61)}`, s: `0x${'b'.repeat(63)}`, v: 28 })
    expect(codecs.decodeSignedCheckpoint(JSON.stringify(file))).toEqual(signed)
  })

  test.each([
    ['one hex signature', JSON.stringify({ ...file, signature: signed.signature })],
    ['checkpoint for value', JSON.stringify({ checkpoint: file.value, signature: file.signature })],
    ['v as 1', JSON.stringify({ ...file, signature: { ...file.signature, v: 1 } })],
    ['a byte-order mark', `\uFEFF${JSON.stringify(file)}`],
  ])('reads a file with %s', (_, text) => {
    expect(codecs.decodeSignedCheckpoint(text)).toEqual(signed)
  })

  test('any other JSON is refused with a CodecError', async () => {
    await fc.assert(
      fc.property(fc.json(), fc.constantFrom('value', 'signature'), (json, field) => {
        const text = JSON.stringify({ ...file, [field]: JSON.parse(json) })
        expect(() => codecs.decodeSignedCheckpoint(text)).toThrow(codecs.CodecError)
      }),
    )
    expect(() => codecs.decodeSignedCheckpoint('<html>')).toThrow('A checkpoint file must be JSON.')
  })
})

describe('merkle tree', () => {
  test('every proof yields the root of the incremental tree', async () => {
    await fc.assert(
      fc.property(fc.array(bytes32, { minLength: 1, maxLength: 40, size: 'max' }), fc.nat(), (leaves, pick) => {
        const index = pick % leaves.length
        const root = codecs.merkleRoot(leaves.reduce(codecs.insertLeaf, codecs.emptyMerkleTree()))
        expect(codecs.rootFromProof(leaves[index], index, codecs.merkleProof(leaves, index))).toBe(root)
      }),
    )
  })
})

const message = { version: 3, nonce: 0, origin: 1, sender: ADDRESS, destination: 2, recipient: ADDRESS, body: '0x' }
const proved = { merkleTreeHook: WORD, signedMessageId: WORD, proof: Array(32).fill(WORD), signatures: [] }

test.each([
  [() => codecs.decodeMessage(`0x${'00'.repeat(76)}`), 'needs at least 77 bytes, but has 76'],
  [() => codecs.messageId('0x00'), 'needs at least 77 bytes, but has 1'],
  [() => codecs.encodeMessage({ ...message, origin: 2 ** 32 }), 'Message origin must be a whole number'],
  [() => codecs.encodeMessage({ ...message, nonce: 1.5 }), 'Message nonce must be a whole number'],
  [() => codecs.encodeMessage({ ...message, sender: '0x1234' }), 'Message sender must be 20 or 32 bytes'],
  [() => codecs.encodeTokenMessage({ recipient: ADDRESS, amount: -1n }), 'Token message amount must be'],
  [() => codecs.bytes32ToAddress(WORD), 'not an EVM address'],
  [() => codecs.decodeMessageIdMetadata(`0x${'00'.repeat(68 + 64)}`), 'Signatures are 65 bytes each'],
  [() => codecs.encodeMerkleRootMetadata({ ...proved, leafIndex: 5, signedIndex: 4 }), 'earlier checkpoint 4'],
  [() => codecs.rootFromProof(WORD, 0, [WORD]), 'must have 32 nodes, but has 1'],
  [() => codecs.merkleProof([WORD], 1), 'no leaf 1 among 1'],
  [() => codecs.insertLeaf({ branch: proved.proof, count: 2 ** 32 - 1 }, WORD), 'tree is full'],
  [() => codecs.decodeHookMetadata(`0x0002${'00'.repeat(84)}`), 'has variant 1, but this has 2'],
  [() => codecs.encodeHookMetadata({ value: 0n, gasLimit: 0n, refundAddress: ADDRESS, extra: WORD }), 'Set feeToken'],
])('a refusal names its cause (%#)', (call, cause) => {
  expect(call).toThrow(cause)
})
