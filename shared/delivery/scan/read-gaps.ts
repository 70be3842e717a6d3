import { keccak256 } from 'viem'
import { LanekeeperError } from '../../errors.ts'
import type { Rpc } from '../../rpc/client.ts'
import { readNewestLogs } from '../../rpc/logs.ts'
import type { Log } from '../../rpc/methods.ts'
import type { Tick } from '../../runtime/tick.ts'
import { nextAttemptAt, SCHEDULES } from '../backoff.ts'
import type { Origin } from '../origin.ts'
import { logFields } from '../outcomes.ts'
import { DISPATCH, type Dispatch, dispatchesIn, INSERTED_INTO_TREE, insertionsIn } from './events.ts'
import { holdsNonce, narrowGap } from './gaps.ts'

/** Blocks in the first read. Later ones double, so a busy Mailbox is not asked for too much at once. */
const FIRST_SPAN = 2000
/** Characters of listed messages at which reading pauses, well short of KV's 25 MiB. */
const MAX_BACKLOG_SIZE = 10_000_000
const RECORD_OVERHEAD = 700

export const dueGap = (tick: Tick, { gaps, cursor }: Origin) =>
  gaps.findLast((gap) => gap.dueAt <= tick.startedAt && gap.fromBlock <= (cursor?.block ?? 0))

/**
 * Reads the origin's gaps, newest block first: a new message is near the head however long the Mailbox was quiet,
 * and reading stops as soon as every nonce is accounted for.
 */
export async function readGaps(tick: Tick, rpc: Rpc, origin: Origin): Promise<void> {
  const { chain } = origin
  const addresses = chain.merkleTreeHook ? [chain.mailbox, chain.merkleTreeHook] : [chain.mailbox]
  const missesThisTick = new Map<number, number>()
  let span = Math.max(FIRST_SPAN, chain.logRange)

  for (let gap = dueGap(tick, origin), reads = 0; gap; gap = dueGap(tick, origin), span *= 2) {
    checkRoom(origin)
    const toBlock = Math.min(gap.resumeAt, origin.cursor?.block ?? 0)
    const range = { fromBlock: Math.max(gap.fromBlock, toBlock - span + 1), toBlock }
    const { logs, fromBlock } = await readNewestLogs(rpc, { addresses, events: [DISPATCH, INSERTED_INTO_TREE] }, range)
    if (++reads > 1) origin.worthSaving = true

    const found = dispatchesIn(logs, chain).filter(({ nonce }) => holdsNonce(gap, nonce))
    listAllowed(tick, origin, found, logs)
    const { unread, missed } = narrowGap(gap, found, fromBlock)
    origin.gaps.splice(origin.gaps.indexOf(gap), 1, ...unread, ...missed)

    // The next pass goes to another endpoint, if there is one.
    if (missed.length > 0) rpc.endpoint().demerits++
    for (const each of missed) {
      const misses = (missesThisTick.get(each.toNonce) ?? 0) + 1
      missesThisTick.set(each.toNonce, misses)
      if (misses >= Math.max(2, rpc.provider.endpoints.length)) {
        each.dueAt = nextAttemptAt(SCHEDULES.logs, each.misses, tick.now() + 1)
      }
    }
  }
}

function listAllowed(tick: Tick, origin: Origin, dispatches: readonly Dispatch[], logs: readonly Log[]) {
  const insertions = insertionsIn(logs, origin.chain.merkleTreeHook)
  for (const { index, id } of insertions) origin.tree.addLeaf(index, id)
  const leaves = new Map(insertions.map(({ id, index }) => [id, index]))

  for (const { message, fields, block, txHash } of dispatches) {
    const destination = block >= (origin.startBlock ?? 0) && origin.destinationOf(fields)
    if (!destination) continue
    const id = keccak256(message)
    if (origin.parcels.has(id)) continue
    const at = tick.startedAt
    const record = { id, message, block, txHash, leaf: leaves.get(id), foundAt: at, dueAt: at, attempts: 0 }
    const parcel = { origin, destination, fields, record }
    origin.parcels.set(id, parcel)
    origin.worthSaving = true
    tick.log.info('message found', { ...logFields(parcel), nonce: fields.nonce, txHash })
  }
}

function checkRoom(origin: Origin) {
  let size = 0
  for (const { record } of origin.parcels.values()) size += record.message.length + RECORD_OVERHEAD
  if (size < MAX_BACKLOG_SIZE) return
  throw new LanekeeperError(
    'backlog-full',
    `${origin.parcels.size} undelivered messages from ${origin.chain.name} fill its checkpoint. Later ones are read ` +
      'once some are delivered, or once you narrow the routes to leave these out.',
  )
}

/** A fault for each gap that has been read twice in vain. */
export function missingLogs({ chain, gaps }: Origin): LanekeeperError[] {
  return gaps
    .filter((gap) => gap.fromNonce !== undefined && gap.misses >= 2)
    .map(
      (gap) =>
        new LanekeeperError(
          'logs-missing',
          `The Mailbox on ${chain.name} dispatched nonces ${gap.fromNonce} to ${gap.toNonce - 1} in blocks ${gap.fromBlock} ` +
            `to ${gap.toBlock}, but no RPC returns their logs. They are read again; if this lasts, add an RPC that has them.`,
        ),
    )
}
