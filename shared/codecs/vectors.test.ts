import { bytesToHex, hashMessage } from 'viem'
import { describe, expect, test } from 'vitest'
import { hasReference, readReference } from '../../test/support/reference.ts'
import * as codecs from './index.ts'

const vectors = (name) => readReference(`vectors/hyperlane/${name}.json`)

describe.skipIf(!hasReference('vectors/hyperlane'))("Hyperlane's own vectors", () => {
  test('message and id', () => {
    const [{ id, body, ...header }] = vectors('message')
    const message = { ...header, body: bytesToHex(Uint8Array.from(body)) }
    expect(codecs.messageId(message)).toBe(id)
    expect(codecs.decodeMessage(codecs.encodeMessage(message))).toEqual(message)
  })

  test('domain hash', () => {
    expect.assertions(3)
    for (const { domain, mailbox, expectedDomainHash } of vectors('domainHash')) {
      expect(codecs.domainHash(domain, mailbox)).toBe(expectedDomainHash)
    }
  })

  test('roots and proofs', () => {
    expect.assertions(5 + 2 * 51)
    for (const { leaves: texts, expectedRoot, proofs } of vectors('merkle')) {
      const leaves = texts.map((text) => hashMessage(text))
      expect(codecs.merkleRoot(leaves.reduce(codecs.insertLeaf, codecs.emptyMerkleTree()))).toBe(expectedRoot)
      for (const { leaf, index, path } of proofs) {
        expect(codecs.merkleProof(leaves, index)).toEqual(path)
        expect(codecs.rootFromProof(leaf, index, path)).toBe(expectedRoot)
      }
    }
  })

  test('a lone proof', () => {
    const { proof, root } = vectors('proof')
    expect(codecs.rootFromProof(proof.leaf, proof.index, proof.path)).toBe(root)
  })
})
