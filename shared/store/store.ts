/**
 * Where bookmarks live. Reads may be stale and the last writer wins: nothing needs a lock or compare-and-set.
 * `get` must reject when the store is down; `null` means that the key was never written.
 */
export interface Store {
  get(key: string): Promise<string | null>
  put(key: string, value: string): Promise<void>
}
