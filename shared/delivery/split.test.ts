import { toHex, zeroHash } from 'viem'
import { expect, test } from 'vitest'
import { memoryStore } from '../store/memory.ts'
import { splitDelivery } from './split.ts'

test("a node that one destination found wrong does not come back with another's results", async () => {
  const [wrong, right] = [1, 2].map((hash) => [[0, 0, toHex(hash, { size: 32 })]])
  const cursor = { block: 1, hash: zeroHash, nonce: 1 }
  const withTree = (tree) => ({ scope: '', cursor, gaps: [], pending: [], tree, pacedUntil: 0 })
  const result = (tree, treeForgotten) =>
    JSON.stringify({ checkpoint: withTree(tree), given: [], gapsGiven: 0, treeForgotten, worthSaving: true })
  const watch = { bot: 'relayer', chain: { name: 'alpha', domain: 1, mailbox: '0x01' } }
  const { settle } = splitDelivery([watch], undefined, { of: (report) => report })
  const store = memoryStore()
  const state = JSON.stringify({ checkpoint: withTree(wrong), overrides: {}, writable: true })

  await settle({ store }, 'alpha', state, [result(right, true), result(wrong, false)])

  expect(JSON.parse(await store.get('relayer:1:0x01')).tree).toEqual(right)
})
