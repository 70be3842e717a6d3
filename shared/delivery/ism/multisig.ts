import type { Hex } from 'viem'
import { ConfigError } from '../../errors.ts'
import type { Rpc } from '../../rpc/client.ts'
import { createReader } from '../../rpc/contracts.ts'
import { createTurns } from '../../runtime/concurrency.ts'
import type { Tick } from '../../runtime/tick.ts'
import type { Origin, Parcel } from '../origin.ts'
import { findLeaf } from '../tree/proof.ts'
import { createDirectory } from '../validators/directory.ts'
import { createWatcher } from '../validators/watcher.ts'
import { createMerkleRootBuilder } from './merkle-root.ts'
import { createMessageIdBuilder } from './message-id.ts'
import type { MultisigIsm } from './types.ts'

export type MultisigBuilder = (ism: MultisigIsm, parcel: Parcel) => Promise<Hex>

/** Builds multisig metadata for messages from one origin, sharing each fetch among them. `rpc` is the origin's. */
export function createMultisigBuilder(tick: Tick, rpc: Rpc, origin: Origin): MultisigBuilder {
  const { name, merkleTreeHook: hook, validatorAnnounce } = origin.chain
  if (!hook || !validatorAnnounce) {
    const field = hook ? 'validatorAnnounce' : 'merkleTreeHook'
    throw new ConfigError(`chains.${name}.${field} is required, because a message from ${name} has a multisig ISM.`)
  }
  const access = { rpc, read: createReader(rpc), hook, validatorAnnounce, inTurn: createTurns() }
  const validatorsOf = createDirectory(tick.log, access, createWatcher(tick, origin))
  const builders = {
    'message-id multisig': createMessageIdBuilder(access),
    'merkle-root multisig': createMerkleRootBuilder(access, origin),
  }

  return async (ism, parcel) => {
    const [set, leaf] = await Promise.all([validatorsOf(ism, parcel.record.attempts > 0), findLeaf(access, parcel)])
    return builders[ism.kind](set, parcel, leaf)
  }
}
