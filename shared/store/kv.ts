import { messageOf } from '../errors.ts'
import { sleep } from '../runtime/concurrency.ts'
import type { Store } from './store.ts'

/** Keeps our keys apart from an embedding Worker's own. */
const PREFIX = 'lanekeeper:'

export const isKvBinding = (value: unknown): value is Store =>
  typeof (value as Store | undefined)?.get === 'function' && typeof (value as Store).put === 'function'

/** A store on a Workers KV namespace, whose `get` and `put` already have a store's shape. */
export function kvStore(namespace: Store): Store {
  return {
    get: (key) => namespace.get(PREFIX + key),
    async put(key, value) {
      try {
        await namespace.put(PREFIX + key, value)
      } catch (error) {
        // KV takes one write a second per key, which two ticks in a row can exceed.
        if (!/429|too many requests/i.test(messageOf(error))) throw error
        await sleep(1100)
        await namespace.put(PREFIX + key, value)
      }
    },
  }
}
