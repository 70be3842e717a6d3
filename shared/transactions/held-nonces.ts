import type { Address } from 'viem'
import * as z from 'zod/mini'
import { cached } from '../collections.ts'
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
export function recallHolders(tick: Tick, chain: Chain, account: Address): Promise<Holders> {
  const key = `nonces:${chain.domain}:${account.toLowerCase()}`
  return cached(tick.accounts, key, () => loadHolders(tick, chain, key))
}

export interface Holders {
  /** When false, no transaction can ever be seen to grow old. */
  readable: boolean
  at(nonce: number): Holder | undefined
  note(holder: Holder): void
  /** The bot that sent at each nonce in this tick. */
  senders: Map<number, string | undefined>
  /** Writes only if this tick learned of a transaction that is still unmined. */
  save(firstUnmined: number): Promise<void>
}

async function loadHolders(tick: Tick, chain: Chain, key: string): Promise<Holders> {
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
    readable,
    at: (nonce) => holders.get(nonce),
    note(each) {
      holders.set(each.nonce, each)
      noted.add(each.nonce)
    },
    senders: new Map(),
    async save(firstUnmined) {
      if (!readable || ![...noted].some((nonce) => nonce >= firstUnmined)) return
      noted.clear()
      const unmined = [...holders.values()].filter(({ nonce }) => nonce >= firstUnmined)
      await saveRecord(tick.store, key, format, { holders: unmined }).catch((error) => tick.fault(chain, error))
    },
  }
}
