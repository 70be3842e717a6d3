import type { Address, Hex } from 'viem'
import type { Rpc } from '../../rpc/client.ts'
import type { Read } from '../../rpc/contracts.ts'
import { encodeCall } from '../../rpc/encoding.ts'
import { BudgetError } from '../../runtime/budget.ts'
import { forEachLimited } from '../../runtime/concurrency.ts'
import type { Tick } from '../../runtime/tick.ts'
import type { SimulatedCall } from '../../transactions/sender.ts'
import { mailboxAbi } from '../abi.ts'
import { buildMetadata, type Metadata } from '../ism/metadata.ts'
import { resolveIsm } from '../ism/resolve.ts'
import type { Ism } from '../ism/types.ts'
import { NotReadyError } from '../not-ready.ts'
import type { Parcel } from '../origin.ts'
import { hold } from '../outcomes.ts'
import { whyUnpaid } from '../payments/rule.ts'
import { MAX_MESSAGE_BYTES } from '../scan/listing.ts'
import type { DeliverySettings } from '../settings.ts'
import { requestsToSend } from './batches.ts'
import { createBuilders } from './builders.ts'
import { noteRoute } from './known-routes.ts'
import { readRecipientIsm } from './recipient.ts'
import { whyRevealWaits } from './reveals.ts'

/** With two checkpoints each, this fills a Worker's six connections. */
const BUILDS_AT_ONCE = 3
/** The share of the time left that validators and origins may take. Sending needs the rest. */
const SIGNATURE_TIME = 0.7

/** A `process` call, ready to be simulated. */
export interface Delivery extends Omit<Metadata, 'bytes' | 'callerBound' | 'signed'> {
  parcel: Parcel
  to: Address
  data: Hex
  fee: bigint
  alone: boolean
  /** Its latest simulation on its own. */
  simulated?: SimulatedCall
  /** One that was started early, for the next that is needed. */
  simulating?: Promise<SimulatedCall>
}

interface Resolved {
  parcel: Parcel
  ism: Ism
  fee: bigint
}

function checkSize({ record: { oversize } }: Parcel) {
  if (oversize === undefined) return
  throw new NotReadyError(
    'too-big',
    `It has ${oversize} bytes, over the limit of ${MAX_MESSAGE_BYTES}. Its sender has to split it.`,
  )
}

/** Turns one destination's messages into deliveries, holding back each that is not ready. */
export function createPreparer(tick: Tick, rpc: Rpc, read: Read, settings: DeliverySettings) {
  const { budget } = rpc
  const builders = createBuilders(tick, budget.hurried(SIGNATURE_TIME), settings)
  const resolver = { read, signer: settings.account().address, builders: settings.builders }
  let exhausted: BudgetError | undefined

  function fail(parcel: Parcel, error: unknown) {
    // One that was cut short goes to the back of its lane, so that it cannot use up every tick.
    if (error instanceof BudgetError) parcel.record.dueAt = tick.now()
    hold(tick, parcel, error)
  }

  async function resolveAll(parcels: readonly Parcel[]): Promise<Resolved[]> {
    // One deep ISM must not leave the other messages without requests.
    const forLater = budget.reserve(Math.min(8, budget.remaining() / 2))
    const resolved = await Promise.all(
      parcels.map(async (parcel): Promise<Resolved[]> => {
        try {
          checkSize(parcel)
          // The receipt has the first payment and a reveal's owner, which decide whether to go on at all.
          if (parcel.needsOwner || whyUnpaid(parcel)) await builders.confirm(parcel)
          const unpaid = whyUnpaid(parcel)
          if (unpaid) throw unpaid
          const modules: [Address, number][] = []
          const onModule = (...module: [Address, number]) => void modules.push(module)
          const [ism, fee = 0n] = await Promise.all([
            readRecipientIsm(read, parcel).then((root) => resolveIsm({ ...resolver, onModule }, parcel, root)),
            settings.feeFor?.(parcel, rpc, read),
          ])
          noteRoute(parcel, tick.now(), { modules, multicall: rpc.provider.hasMulticall })
          return [{ parcel, ism, fee }]
        } catch (error) {
          fail(parcel, error)
          return []
        }
      }),
    )
    forLater.release()
    return resolved.flat()
  }

  /** `behind` is how many more messages wait for this tick's budget. */
  async function prepare(parcels: readonly Parcel[], behind: number): Promise<Delivery[]> {
    const resolved = await resolveAll(parcels)
    const deliveries = new Map<Parcel, Delivery>()
    let unbuilt = resolved.length + behind

    // Signatures are not stored, so fetching more than can also be sent would be waste.
    const forSending = budget.reserve(Math.max(2, Math.min(4, budget.remaining() / 6)))
    let covered = requestsToSend([], rpc)

    async function build({ parcel, ism, fee }: Resolved) {
      if (exhausted) return
      const { record, destination } = parcel
      try {
        const { bytes, callerBound, signed, ...rest } = await buildMetadata(ism, {
          ...builders.for(parcel),
          short: (checkpoints) => checkpoints * unbuilt >= budget.remaining(),
          attempts: record.attempts,
        })
        if (!signed) await builders.confirm(parcel)
        const data = encodeCall(mailboxAbi, 'process', [bytes, record.message])
        // Value sent with an inner call that fails would stay in Multicall3, for anyone to take.
        const alone = fee > 0n || callerBound || record.alone === true || !rpc.provider.hasMulticall
        deliveries.set(parcel, { parcel, to: destination.mailbox, data, fee, alone, ...rest })
        const needed = requestsToSend([...deliveries.values()], rpc)
        forSending.grow(Math.max(0, needed - covered))
        covered = Math.max(covered, needed)
      } catch (error) {
        if (error instanceof BudgetError) exhausted = error
        fail(parcel, error)
      } finally {
        unbuilt--
      }
    }

    // The first goes alone: it is sure of enough requests, and finds out which validators answer.
    await forEachLimited(resolved.slice(0, 1), 1, build)
    await forEachLimited(resolved.slice(1), BUILDS_AT_ONCE, build)
    forSending.release()
    for (const parcel of deliveries.keys()) {
      const waits = whyRevealWaits(parcel, (other) => deliveries.has(other))
      if (waits && deliveries.delete(parcel)) hold(tick, parcel, waits)
    }
    return parcels.flatMap((parcel) => deliveries.get(parcel) ?? [])
  }

  return { prepare, exhausted: () => exhausted }
}
