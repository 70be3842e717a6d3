import type { Store } from './store.ts'

/** A store that lasts as long as the process: for tests and trials. */
export function memoryStore(): Store {
  const values = new Map<string, string>()
  return {
    get: async (key) => values.get(key) ?? null,
    put: async (key, value) => void values.set(key, value),
  }
}
