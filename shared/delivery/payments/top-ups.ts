import type { Address } from 'viem'
import type { Rpc } from '../../rpc/client.ts'
import { type BlockRange, readNewestLogs } from '../../rpc/logs.ts'
import { getBlockNumber, getSafeBlockNumber, type Log } from '../../rpc/methods.ts'
import { BudgetError } from '../../runtime/budget.ts'
import type { Tick } from '../../runtime/tick.ts'
import type { Origin, Parcel } from '../origin.ts'
import { readReceipts } from '../sources/check-claims.ts'
import { openEtherscan } from '../sources/etherscan.ts'
import { creditPayments, GAS_PAYMENT_EVENTS } from './events.ts'
import { whyUnpaid } from './rule.ts'

/** Nodes refuse long lists of topics. Beyond this, all of the paymaster's payments are read. */
const MAX_IDS = 100

export const awaitingPayment = (parcels: Iterable<Parcel>): Parcel[] =>
  [...parcels].filter(
    (parcel) =>
      parcel.payment.type !== 'none' &&
      parcel.record.deliveredAt === undefined &&
      (parcel.record.reason?.code === 'unpaid' || whyUnpaid(parcel) !== undefined),
  )

/** Looks for payments that came after the dispatch, whatever the messages' back-off. `rpc` is the origin's. */
export async function readTopUps(tick: Tick, rpc: Rpc, origin: Origin, parcels: readonly Parcel[]): Promise<void> {
  const paymaster = origin.chain.interchainGasPaymaster
  if (!paymaster || parcels.length === 0) return
  const safe = await getSafeBlockNumber(rpc, origin.head ?? getBlockNumber(rpc))
  const unreadFrom = ({ record }: Parcel) =>
    record.paymentsReadTo === undefined ? (record.unconfirmed?.fromBlock ?? record.block) : record.paymentsReadTo + 1
  const search: Search = {
    paymaster,
    parcels,
    fromBlock: parcels.reduce((first, parcel) => Math.min(first, unreadFrom(parcel)), safe),
    toBlock: safe,
    found(logs, { fromBlock, toBlock }) {
      creditPayments(tick, origin, logs)
      for (const parcel of parcels) {
        if (unreadFrom(parcel) >= fromBlock && unreadFrom(parcel) <= toBlock) parcel.record.paymentsReadTo = toBlock
      }
    },
  }

  // The Hyperlane explorer is not asked for payments, so the RPC is tried even where it is not listed.
  const sources = origin.chain.logSources.filter(({ type }) => type !== 'hyperlane-explorer')
  for (const [position, source] of (sources.length > 0 ? sources : [{ type: 'rpc' } as const]).entries()) {
    try {
      if (source.type === 'rpc') return await searchRpc(rpc, origin, search)
      return await searchEtherscan(rpc, openEtherscan(tick, rpc.budget, origin.chain, source), search)
    } catch (error) {
      if (error instanceof BudgetError || position >= sources.length - 1) throw error
    }
  }
}

interface Search extends BlockRange {
  paymaster: Address
  parcels: readonly Parcel[]
  /** All of `blocks` has been read. */
  found(logs: readonly Log[], blocks: BlockRange): void
}

/** The newest blocks come first, so that a fresh top-up is seen however much is still to be read before it. */
async function searchRpc(rpc: Rpc, origin: Origin, { paymaster, parcels, found, ...wanted }: Search) {
  const ids = parcels.length <= MAX_IDS ? [parcels.map(({ record }) => record.id)] : []
  const filter = { addresses: [paymaster], events: GAS_PAYMENT_EVENTS, args: ids }
  async function read(range: BlockRange): Promise<BlockRange> {
    const { logs, fromBlock } = await readNewestLogs(rpc, filter, range)
    found(logs, { ...range, fromBlock })
    return { ...range, fromBlock }
  }

  // No nonce shows that a payment's log was left out, so a whole window is read again: it costs no more.
  const again = Math.max(0, wanted.toBlock - rpc.endpoint().logRange + 1)
  const newest = await read({ ...wanted, fromBlock: Math.min(wanted.fromBlock, again) })
  for (let fromBlock = wanted.fromBlock; fromBlock < newest.fromBlock; ) {
    const { logRange, batchSize } = rpc.endpoint()
    const older = await read({ fromBlock, toBlock: Math.min(newest.fromBlock, fromBlock + logRange * batchSize) - 1 })
    if (older.fromBlock === fromBlock) fromBlock = older.toBlock + 1
    origin.worthSaving = true
  }
  found([], newest)
}

/** An explorer only says where to look: the amounts come from the origin's receipts. */
async function searchEtherscan(rpc: Rpc, explorer: ReturnType<typeof openEtherscan>, search: Search) {
  const { paymaster, parcels, toBlock } = search
  const byId = new Map(parcels.map(({ record }) => [record.id, record]))
  // It lags behind the chain by an unknown time, so all is asked for each time.
  const first = parcels.reduce(
    (lowest, { record }) => Math.min(lowest, record.unconfirmed?.fromBlock ?? record.block),
    toBlock,
  )
  const only = parcels.length === 1 ? parcels[0]?.record.id : undefined
  const claims: Log[] = []
  for (const event of GAS_PAYMENT_EVENTS) {
    for (let fromBlock = first; ; ) {
      const { logs, partial } = await explorer.logs(paymaster, [event, only], { fromBlock, toBlock })
      claims.push(...logs.filter(({ topics, txHash }) => isNew(byId.get(topics[1] ?? '0x'), txHash)))
      const reached = logs.at(-1)?.block ?? fromBlock
      if (!partial || reached <= fromBlock) break
      fromBlock = reached
    }
  }
  const hashes = claims.map(({ txHash }) => txHash).reverse()
  const { logs } = await readReceipts(rpc, hashes, { fromBlock: 0, toBlock })
  search.found(logs, { fromBlock: toBlock + 1, toBlock })
}

const isNew = (record: Parcel['record'] | undefined, txHash: string) =>
  record !== undefined && !record.payments?.some((payment) => payment.txHash === txHash)
