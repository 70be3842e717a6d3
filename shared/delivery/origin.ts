import type { Hex } from 'viem'
import { decodeMessage, type Message } from '../codecs/message.ts'
import type { MailboxChain } from '../config/chain.ts'
import { isObject } from '../json.ts'
import type { Tick } from '../runtime/tick.ts'
import { loadRecord, StoreError, saveRecord } from '../store/record.ts'
import {
  type Cursor,
  checkpointFormat,
  checkpointKey,
  type Gap,
  type OriginCheckpoint,
  type PendingMessage,
} from './origin-checkpoint.ts'
import { createPartialTree, type PartialTree } from './tree/partial-tree.ts'

/** A bot's interest in one chain's Mailbox. */
export interface Watch {
  bot: string
  chain: MailboxChain
  startBlock?: number
  lookbackBlocks: number
  /** Changes whenever `destinationOf` or `startBlock` does. */
  scope: string
  /** Undefined for a message that is not allowed. */
  destinationOf(message: Message): MailboxChain | undefined
}

/** An origin's checkpoint while a tick works on it. */
export interface Origin extends Watch {
  /** The scope that the cursor and the gaps hold for. */
  scannedScope: string
  cursor?: Cursor
  gaps: Gap[]
  /** The messages that are listed, by id. */
  parcels: Map<Hex, Parcel>
  /** Those that this tick saw delivered for good. */
  finished: Parcel[]
  tree: PartialTree
  /** Set when the scan did work that would be costly to repeat. */
  worthSaving: boolean
  loaded?: OriginCheckpoint
  writable: boolean
}

/** A message on its way. */
export interface Parcel {
  origin: Origin
  destination: MailboxChain
  fields: Message
  record: PendingMessage
}

/** Writes that could wait are held to one in ten minutes, after a burst of three: Free KV takes 1,000 a day. */
const PACE_MS = 600_000
const PACE_BURST = 3

export function restoreOrigin(watch: Watch, loaded: OriginCheckpoint | undefined) {
  const origin: Origin = {
    ...watch,
    scannedScope: loaded?.scope ?? watch.scope,
    cursor: loaded?.cursor,
    gaps: structuredClone(loaded?.gaps ?? []),
    parcels: new Map(),
    finished: [],
    tree: createPartialTree(loaded?.tree),
    worthSaving: false,
    loaded,
    writable: true,
  }
  const disallowed: PendingMessage[] = []
  for (const record of loaded?.pending ?? []) {
    const fields = decodeMessage(record.message)
    const destination = watch.destinationOf(fields)
    if (destination) origin.parcels.set(record.id, { origin, destination, fields, record: { ...record } })
    else disallowed.push(record)
  }
  return { origin, disallowed }
}

export const loadCheckpoint = (store: Tick['store'], { bot, chain }: Watch) =>
  loadRecord(store, checkpointKey(bot, chain), checkpointFormat)

/** Undefined when the checkpoint is damaged or newer, and so must be left alone. */
export async function openOrigin(tick: Tick, watch: Watch): Promise<Origin | undefined> {
  try {
    const { origin, disallowed } = restoreOrigin(watch, await loadCheckpoint(tick.store, watch))
    for (const { id, txHash } of disallowed) {
      tick.log.warn('message dropped: no route allows it any more', { chain: watch.chain.name, id, txHash })
    }
    return origin
  } catch (error) {
    tick.fault(watch.chain, error)
    if (!(error instanceof StoreError && error.code === 'store-down')) return undefined
    // The chain alone is enough to deliver recent messages. What the store holds must not be overwritten.
    return { ...restoreOrigin(watch, undefined).origin, writable: false }
  }
}

export async function saveOrigin(tick: Tick, origin: Origin): Promise<void> {
  const { cursor, gaps, loaded } = origin
  if (!cursor || !origin.writable) return
  const pending = [...origin.parcels.values()].map(({ record }) => record)
  const next = { scope: origin.scannedScope, cursor, gaps, pending }
  let pacedUntil = loaded?.pacedUntil ?? 0

  if (loaded && !origin.worthSaving && same(essentials(loaded), essentials(next))) {
    const mayWrite = tick.now() >= pacedUntil - (PACE_BURST - 1) * PACE_MS
    if (!mayWrite || same(niceties(loaded), niceties(next))) return
    pacedUntil = Math.max(pacedUntil, tick.now()) + PACE_MS
  }

  const leaves = pending.flatMap(({ leaf }) => leaf ?? [])
  const tree = origin.tree.nodesFor(leaves, { keepPieces: gaps.length > 0 })
  await saveRecord(tick.store, checkpointKey(origin.bot, origin.chain), checkpointFormat, { ...next, tree, pacedUntil })
}

type Progress = Pick<OriginCheckpoint, 'scope' | 'cursor' | 'gaps' | 'pending'>

const essentials = ({ scope, gaps, pending }: Progress) => [
  scope,
  gaps,
  pending.map((record) => ({ ...record, message: undefined, reason: record.reason?.code })),
]

/** Losing these costs a short rescan of other people's messages, or a figure in a reason. */
const niceties = ({ cursor, pending }: Progress) => [cursor.nonce, cursor.lastId, pending.map(({ reason }) => reason)]

const same = (a: unknown, b: unknown) => JSON.stringify(a, sortedKeys) === JSON.stringify(b, sortedKeys)

function sortedKeys(_: string, value: unknown) {
  if (!isObject(value) || Array.isArray(value)) return value
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
}
