import { cached } from '../../collections.ts'
import type { Budget } from '../../runtime/budget.ts'
import type { Tick } from '../../runtime/tick.ts'
import { runBuilder } from '../ism/custom.ts'
import { createGatewayClient } from '../ism/gateway.ts'
import type { Builder } from '../ism/metadata.ts'
import { createMultisigBuilder, type MultisigBuilder } from '../ism/multisig.ts'
import type { Origin, Parcel } from '../origin.ts'
import { confirmDispatch } from '../scan/confirm.ts'
import type { DeliverySettings } from '../settings.ts'

/** All that asks the world outside the destination about its messages: origins, validators and gateways. */
export function createBuilders(tick: Tick, budget: Budget, { account, trustedHosts }: DeliverySettings) {
  const askGateways = createGatewayClient(tick, budget, account(), trustedHosts)
  const connections = new Map<Origin, ReturnType<Tick['connect']>>()
  const multisigs = new Map<Origin, Promise<MultisigBuilder>>()
  const connect = (origin: Origin) => cached(connections, origin, () => tick.connect(origin.chain, budget))
  const multisigsOf = (origin: Origin) =>
    cached(multisigs, origin, async () => createMultisigBuilder(tick, await connect(origin), origin))

  async function confirm(parcel: Parcel) {
    if (parcel.record.unconfirmed) await confirmDispatch(tick, await connect(parcel.origin), parcel)
  }

  return {
    confirm,
    // Gateways and users' builders go by the origin's transaction, so that has to be the true one.
    for: (parcel: Parcel): Pick<Builder, 'multisig' | 'gateway' | 'custom'> => ({
      multisig: async (ism) => (await multisigsOf(parcel.origin))(ism, parcel),
      gateway: (ism) => confirm(parcel).then(() => askGateways(ism, parcel)),
      custom: (ism) => confirm(parcel).then(() => runBuilder(tick, budget, ism, parcel)),
    }),
  }
}
