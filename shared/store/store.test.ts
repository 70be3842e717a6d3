import { convertV4MiniflareOptions, Miniflare } from 'miniflare'
import { afterAll, describe, expect, test } from 'vitest'
import * as z from 'zod/mini'
import { storedAmount } from './fields.ts'
import { kvStore } from './kv.ts'
import { memoryStore } from './memory.ts'
import { loadRecord, saveRecord } from './record.ts'

const miniflare = new Miniflare(
  convertV4MiniflareOptions({ cf: false, modules: true, script: 'export default {}', kvNamespaces: ['STATE'] }),
)
afterAll(() => miniflare.dispose())

const format = { version: 2, schema: z.object({ wei: storedAmount }) }

describe.each([
  ['memory', async () => memoryStore()],
  ['KV', async () => kvStore(await miniflare.getKVNamespace('STATE'))],
])('%s', (_, open) => {
  test('text comes back as it was written, and the last write wins', async () => {
    const store = await open()
    expect(await store.get('text')).toBeNull()
    for (const text of ['123', 'null', '', '{"n":12345678901234567890123}', 'ü✓']) {
      await store.put('text', text)
      expect(await store.get('text')).toBe(text)
    }
  })

  test('a record keeps its bigints, and only a key never written reads as absent', async () => {
    const store = await open()
    expect(await loadRecord(store, 'record', format)).toBeUndefined()
    await saveRecord(store, 'record', format, { wei: 2n ** 200n })
    expect(await loadRecord(store, 'record', format)).toEqual({ wei: 2n ** 200n })

    for (const text of ['', 'null', '[]', '{"wei":"1"}', '{"version":2,"wei":1.5}']) {
      await store.put('record', text)
      await expect(loadRecord(store, 'record', format)).rejects.toMatchObject({ code: 'record-unreadable' })
    }
  })
})

test("a write that meets KV's one-a-second limit is made again", async () => {
  const written = []
  const put = async (...entry) => {
    if (written.push(entry) === 1) throw new Error('KV PUT failed: 429 Too Many Requests')
  }
  await kvStore({ put }).put('key', 'value')
  expect(written).toEqual(Array(2).fill(['lanekeeper:key', 'value']))
})
