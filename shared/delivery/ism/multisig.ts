import type { Address, Hex } from 'viem'
import { rootFromProof } from '../../codecs/merkle.ts'
import { encodeMerkleRootMetadata, encodeMessageIdMetadata } from '../../codecs/multisig-metadata.ts'
import { cached } from '../../collections.ts'
import { ConfigError } from '../../errors.ts'
import type { Rpc } from '../../rpc/client.ts'
import { createReader } from '../../rpc/contracts.ts'
import { createTurns } from '../../runtime/concurrency.ts'
import type { Tick } from '../../runtime/tick.ts'
import { validatorAnnounceAbi } from '../abi.ts'
import { NotReadyError } from '../not-ready.ts'
import type { Origin, Parcel } from '../origin.ts'
import { findLeaf, proveLeaf } from '../tree/proof.ts'
import {
  describeShortfall,
  gatherSignatures,
  quorumIndex,
  type Tally,
  type ValidatorSet,
  type Wanted,
} from '../validators/quorum.ts'
import { openValidator, type Validator } from '../validators/storage.ts'
import type { MultisigIsm } from './resolve.ts'

export type MultisigBuilder = (ism: MultisigIsm, parcel: Parcel) => Promise<Hex>

/** Builds multisig metadata for messages from one origin, sharing each fetch among them. `rpc` is the origin's. */
export function createMultisigBuilder(tick: Tick, rpc: Rpc, origin: Origin): MultisigBuilder {
  const { name, domain, merkleTreeHook: hook, validatorAnnounce } = origin.chain
  if (!hook || !validatorAnnounce) {
    const field = hook ? 'validatorAnnounce' : 'merkleTreeHook'
    throw new ConfigError(`chains.${name}.${field} is required, because a message from ${name} has a multisig ISM.`)
  }
  const access = { rpc, read: createReader(rpc), hook }
  const validators = new Map<Address, Validator>()
  const reported = new Set<Validator>()
  // Proofs take turns, so that one search for leaves serves them all.
  const inTurn = createTurns()
  const listedLeaves = [...origin.parcels.values()].flatMap(({ record }) => record.leaf ?? []).sort((a, b) => b - a)

  const validatorSet = async ({ address, validators: addresses, threshold }: MultisigIsm): Promise<ValidatorSet> => {
    const locations = await access.read(validatorAnnounce, validatorAnnounceAbi, 'getAnnouncedStorageLocations', [
      addresses,
    ])
    const set = addresses.map((each, position) =>
      cached(validators, each, () =>
        openValidator(rpc.budget, { origin: domain, hook }, each, locations[position] ?? []),
      ),
    )
    const silent = set.filter((validator) => !validator.announced)
    if (set.length - silent.length >= threshold) return { validators: set, threshold }
    const lacks = silent.slice(0, 10).map((validator) => `${validator.address} ${validator.outage()}`)
    throw new NotReadyError(
      'ism-setup',
      `ISM ${address} needs ${threshold} signatures, but only ${set.length - silent.length} of its validators can be ` +
        `found on ${name}: ${lacks.join('; ')}. They have to announce an S3 or GCS location.`,
    )
  }

  async function gather(set: ValidatorSet, wanted: Wanted): Promise<Tally> {
    const tally = await gatherSignatures(set, wanted)
    for (const { validator, lack, wrong } of tally.others) {
      if (!wrong || reported.has(validator)) continue
      reported.add(validator)
      tick.log.warn('validator left out', {
        chain: name,
        validator: validator.address,
        index: wanted.index,
        detail: lack,
      })
    }
    return tally
  }

  const outvoted = ({ others }: Tally, { threshold }: ValidatorSet) =>
    others.filter((each) => each.disagrees).length >= threshold

  const messageIdMetadata = async (set: ValidatorSet, { record }: Parcel, leaf: number): Promise<Hex> => {
    const tally = await gather(set, { index: leaf, messageId: record.id })
    const [first] = tally.signed
    if (first && tally.signed.length >= set.threshold) {
      return encodeMessageIdMetadata({
        merkleTreeHook: hook,
        root: first.root,
        index: leaf,
        signatures: signaturesOf(tally),
      })
    }
    // The leaf index may be what is wrong, so the next attempt reads it again.
    if (outvoted(tally, set)) record.leaf = undefined
    throw new NotReadyError('signatures', await describeShortfall(tally, set.threshold, leaf))
  }

  /** Checkpoints that could prove `leaf`, best first. Validators' latest indexes are read only if the first fails. */
  async function* checkpointIndexes(set: ValidatorSet, leaf: number) {
    const newestListed = (upTo: number) => {
      const index = listedLeaves.find((listed) => listed <= upTo) ?? leaf
      const proof = origin.tree.prove(leaf, Math.max(leaf, index))
      return index < leaf || ('missing' in proof && proof.missing > leaf) ? leaf : index
    }
    yield newestListed(Number.POSITIVE_INFINITY)
    const reached = Math.min(await quorumIndex(set), origin.tree.count() - 1)
    if (reached >= leaf) yield* [newestListed(reached), leaf, reached]
    else yield leaf
  }

  const merkleRootMetadata = async (set: ValidatorSet, parcel: Parcel, leaf: number): Promise<Hex> => {
    const tallies = new Map<number, Tally>()
    for await (const index of checkpointIndexes(set, leaf)) {
      if (tallies.has(index)) continue
      const proof = await inTurn(() => proveLeaf(access, parcel, leaf, index))
      const root = rootFromProof(parcel.record.id, leaf, proof)
      const tally = await gather(set, { index, root })
      const [first] = tally.signed
      if (first && tally.signed.length >= set.threshold) {
        const signed = { signedIndex: index, signedMessageId: first.messageId, signatures: signaturesOf(tally) }
        return encodeMerkleRootMetadata({ merkleTreeHook: hook, leafIndex: leaf, proof, ...signed })
      }
      tallies.set(index, tally)
      if (!outvoted(tally, set)) continue
      origin.tree.forget()
      parcel.record.leaf = undefined
      throw new NotReadyError(
        'no-proof',
        `The validators' root at index ${index} differs from ${root}, which ${name}'s RPC leads to. ` +
          'The proof is rebuilt; if this lasts, one of them is on another fork.',
      )
    }
    throw new NotReadyError('signatures', await describeShortfall(tallies.get(leaf) as Tally, set.threshold, leaf))
  }

  return async (ism, parcel) => {
    const [set, leaf] = await Promise.all([validatorSet(ism), findLeaf(access, parcel)])
    return (ism.kind === 'message-id multisig' ? messageIdMetadata : merkleRootMetadata)(set, parcel, leaf)
  }
}

const signaturesOf = ({ signed }: Tally) => signed.map(({ signature }) => signature)
