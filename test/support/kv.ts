export const QUOTA_SPENT = 'KV put() limit exceeded for the day.'
export const TOO_MANY_WRITES = 'KV PUT failed: 429 Too Many Requests'

/**
 * A KV namespace that is as strict as Cloudflare's: it refuses a second write to a key within a second. Tests set
 * `faults` for the rest:
 *
 * - get, put: the error that every such call fails with
 * - stale(key): how many writes behind a read is. It goes back to the key's first version at most.
 */
export function createStrictKv({ secondMs = 1000 } = {}) {
  const versions = new Map()
  const writtenAt = new Map()
  const faults = {}
  const counts = { staleReads: 0, refusedWrites: 0, storeErrors: 0 }

  function failIf(message, count) {
    if (!message) return
    counts[count]++
    throw new Error(message)
  }

  return {
    faults,
    counts,
    async get(key) {
      failIf(faults.get, 'storeErrors')
      const all = versions.get(key) ?? [null]
      const behind = Math.min(all.length - 1, faults.stale?.(key) ?? 0)
      if (behind > 0) counts.staleReads++
      return all.at(-1 - behind)
    },
    async put(key, value) {
      failIf(faults.put, 'storeErrors')
      failIf(Date.now() - writtenAt.get(key) < secondMs && TOO_MANY_WRITES, 'refusedWrites')
      writtenAt.set(key, Date.now())
      versions.set(key, [...(versions.get(key) ?? []).slice(-5), value])
    },
    /** Time passes between crons. */
    rest: () => writtenAt.clear(),
    wipe: () => versions.clear(),
    latest: () => Object.fromEntries([...versions].map(([key, all]) => [key, all.at(-1)])),
  }
}
