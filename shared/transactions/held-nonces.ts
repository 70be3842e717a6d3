import type { Address } from 'viem'
import * as z from 'zod/mini'
import type { Chain } from '../config/chain.ts'
import type { Tick } from '../runtime/tick.ts'
import { storedAmount, storedCount } from '../store/fields.ts'
import { loadRecord, saveRecord } from '../store/record.ts'

const holder = z.object({
  nonce: storedCount,
  /** The transaction's own fees if it is `ours`; otherwise the last offer that it beat. */
  cap: storedAmount,
  tip: storedAmount,
  since: storedCount,
  ours: z.boolean(),
})

/** An unmined transaction that holds one of the account's nonces. */
export type Holder = z.output<typeof holder>

const format = { version: 1, schema: z.object({ holders: z.array(holder) }) }

/**
 * What is known about an account's unmined transactions. It is only a hint for when and how high to outbid them:
 * the chain says which nonce is next.
 */
export async function recallHolders(tick: Tick, chain: Chain, account: Address) {
  const key = `nonces:${chain.domain}:${account.toLowerCase()}`
  const holders = new Map<number, Holder>()
  const noted = new Set<number>()
  let readable = true
  try {
    for (const each of (await loadRecord(tick.store, key, format))?.holders ?? []) holders.set(each.nonce, each)
  } catch (error) {
    tick.fault(chain, error)
    readable = false
  }

  return {
    /** When false, no transaction can ever be seen to grow old. */
    readable,
    at: (nonce: number) => holders.get(nonce),
    note(each: Holder) {
      holders.set(each.nonce, each)
      noted.add(each.nonce)
    },
    /** Writes only if this tick learned of a transaction that is still unmined. */
    async save(firstUnmined: number) {
      if (!readable || ![...noted].some((nonce) => nonce >= firstUnmined)) return
      const unmined = [...holders.values()].filter(({ nonce }) => nonce >= firstUnmined)
      await saveRecord(tick.store, key, format, { holders: unmined }).catch((error) => tick.fault(chain, error))
    },
  }
}
