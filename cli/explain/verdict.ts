import type { Address } from 'viem'
import { DEFAULT_BATCH_GAS } from '../../shared/config/relayer.ts'
import type { Parcel } from '../../shared/delivery/origin.ts'
import { whyUnpaid } from '../../shared/delivery/payments/rule.ts'
import { createPreparer } from '../../shared/delivery/process/prepare.ts'
import { simulateAlone } from '../../shared/delivery/process/simulate.ts'
import { deliver } from '../../shared/delivery/relay.ts'
import type { DeliverySettings } from '../../shared/delivery/settings.ts'
import type { Problem } from '../../shared/errors.ts'
import type { Rpc } from '../../shared/rpc/client.ts'
import { createReader } from '../../shared/rpc/contracts.ts'
import type { Tick } from '../../shared/runtime/tick.ts'
import { responseFee } from '../../workers/query-responder/response-fee.ts'
import type { Project } from '../project/project.ts'
import { findAccount, watchOnly } from '../project/signers.ts'

export interface Trial {
  tick: Tick
  /** The destination's. */
  rpc: Rpc
  parcel: Parcel
  signer: Address
  /** The bot's own signer, and not a stand-in, so that its balance and the spending caps count too. */
  keyBinding?: string
}

function deliverySettings(project: Project, { parcel, signer, keyBinding }: Trial): DeliverySettings {
  const { relayer, queryResponder, trustedHosts } = project.settings
  const carriesQueries = parcel.origin.bot === 'query-responder'
  const site = carriesQueries ? queryResponder?.sites.find(({ chain }) => chain === parcel.destination) : undefined
  // A gateway may want the relayer's signature on the request.
  const own = keyBinding ? findAccount(project, keyBinding) : undefined
  const account = own?.address === signer ? own : watchOnly(signer)
  return {
    account: () => account,
    maxBatchGas: relayer?.maxBatchGas ?? DEFAULT_BATCH_GAS,
    builders: project.options.metadataBuilders ?? [],
    trustedHosts,
    feeFor: site && ((each, rpc, read) => responseFee(site, each, rpc, read)),
  }
}

/** Takes the message through the relayer's own steps, short of sending, and tells where it sticks. */
export async function tryDelivery(project: Project, trial: Trial): Promise<{ blockers: Problem[]; gas?: bigint }> {
  const { tick, rpc, parcel, signer } = trial
  const settings = deliverySettings(project, trial)
  const blockers: Problem[] = []
  const unpaid = whyUnpaid(parcel)
  if (unpaid) {
    // The relayer stops here, but whoever is about to pay wants to know what else is in the way.
    blockers.push(tick.describe(unpaid))
    parcel.payment = { type: 'none' }
  }
  const held = () => (parcel.record.reason ? [...blockers, parcel.record.reason] : blockers)
  try {
    const [delivery] = await createPreparer(tick, rpc, createReader(rpc), settings).prepare([parcel], 0)
    if (!delivery) return { blockers: held() }
    const { gasEstimate } = await simulateAlone(rpc, signer, delivery)
    if (trial.keyBinding) await deliver(tick, [parcel], settings)
    return { blockers: held(), gas: gasEstimate }
  } catch (error) {
    return { blockers: [...blockers, tick.describe(error)] }
  }
}
