import type { Hex } from 'viem'
import { encodeMessageIdMetadata } from '../../codecs/multisig-metadata.ts'
import type { Parcel } from '../origin.ts'
import { awaitingSignatures, gatherSignatures, type ValidatorSet } from '../validators/quorum.ts'

export async function buildMessageIdMetadata(set: ValidatorSet, { record }: Parcel, leaf: number): Promise<Hex> {
  const tally = await gatherSignatures(set, { index: leaf, messageId: record.id })
  if (tally.quorum) return encodeMessageIdMetadata(tally.quorum)
  // The leaf index may be what is wrong, so the next attempt reads it again.
  if (tally.outvoted) record.leaf = undefined
  throw await awaitingSignatures(tally, set.threshold, leaf)
}
