import type { Hex } from 'viem'
import type { Checkpoint } from '../../codecs/checkpoint.ts'
import type { SignedCheckpoint } from '../../codecs/signed-checkpoint.ts'
import { groupBy } from '../../collections.ts'
import { NotReadyError } from '../not-ready.ts'
import type { Lookup, Validator } from './storage.ts'

/** Validators named in one reason. */
export const MAX_NAMED = 10

export interface ValidatorSet {
  /** In the ISM's order. */
  validators: readonly Validator[]
  threshold: number
  reportWrong(validator: Validator, index: number, detail: string): void
}

/** The checkpoint's index, and whatever else is known of it from the origin chain. */
export interface Wanted {
  index: number
  messageId?: Hex
  root?: Hex
}

interface Count {
  /** The largest group that signed the same as one another and as wanted, in the ISM's order. */
  signed: SignedCheckpoint[]
  /** Validators that were asked and are not in that group. `disagrees` marks a valid signature on something else. */
  others: { validator: Validator; lack: string; wrong?: true; disagrees?: true }[]
}

export interface Tally extends Count {
  /** What the group signed, once it is large enough. */
  quorum?: Checkpoint & { signatures: Hex[] }
  /** As many as would make a quorum signed something else, so the mistake is probably ours. */
  outvoted: boolean
}

/** Fetches `threshold` checkpoints, and one more for each that is missing or wrong. */
export async function gatherSignatures(set: ValidatorSet, wanted: Wanted): Promise<Tally> {
  const { validators, threshold } = set
  const unasked = validators.toSorted((a, b) => a.letdowns() - b.letdowns())
  const lookups = new Map<Validator, Lookup>()
  let soFar: Count = { signed: [], others: [] }
  while (soFar.signed.length < threshold && unasked.length > 0) {
    const round = unasked.splice(0, threshold - soFar.signed.length)
    await Promise.all(round.map(async (validator) => lookups.set(validator, await validator.checkpoint(wanted.index))))
    soFar = count(validators, lookups, wanted)
  }

  const { signed, others } = soFar
  for (const { validator, lack, wrong } of others) if (wrong) set.reportWrong(validator, wanted.index, lack)
  const checkpoint = signed[threshold - 1]
  return {
    ...soFar,
    quorum: checkpoint && { ...checkpoint, signatures: signed.map(({ signature }) => signature) },
    outvoted: others.filter((each) => each.disagrees).length >= threshold,
  }
}

function count(validators: readonly Validator[], lookups: Map<Validator, Lookup>, wanted: Wanted): Count {
  const asked = validators.flatMap((validator) => {
    const lookup = lookups.get(validator)
    return lookup ? [{ validator, ...lookup }] : []
  })
  const fitting = asked
    .flatMap((each) => ('checkpoint' in each ? [each.checkpoint] : []))
    .filter(({ messageId, root }) => (wanted.messageId ?? messageId) === messageId && (wanted.root ?? root) === root)
  const groups = [...groupBy(fitting, ({ root, messageId }) => root + messageId).values()]
  const signed = groups.reduce((largest, group) => (group.length > largest.length ? group : largest), [])

  const others = asked.flatMap((each): Count['others'] => {
    if ('lack' in each) return [each]
    if (signed.includes(each.checkpoint)) return []
    const { root, messageId } = each.checkpoint
    const lack =
      (wanted.messageId ?? messageId) === messageId
        ? `signed another root, ${root}`
        : `signed another message, ${messageId}`
    return [{ validator: each.validator, lack, wrong: true, disagrees: true }]
  })
  return { signed, others }
}

/** Says who is missing and why, for example "1 of 2 signatures; 0xab… is at index 41 …". */
export async function awaitingSignatures({ signed, others }: Tally, threshold: number, index: number) {
  const details = await Promise.all(
    others.slice(0, MAX_NAMED).map(async ({ validator, lack }) => {
      if (lack) return `${validator.address} ${lack}`
      const latest = await validator.latestIndex()
      if (latest === undefined) return `${validator.address} has published nothing that can be read`
      return `${validator.address} is at index ${latest}${latest < index ? '' : ' but lacks this checkpoint'}`
    }),
  )
  if (others.length > MAX_NAMED) details.push(`${others.length - MAX_NAMED} more have not signed`)
  const reason = `${signed.length} of ${threshold} signatures; ${details.join('; ')}. It needs checkpoint ${index}.`
  return new NotReadyError('signatures', reason)
}

/** The highest index that `threshold` validators say they have reached, or -1. */
export async function quorumIndex({ validators, threshold }: ValidatorSet): Promise<number> {
  const indexes = await Promise.all(validators.map((validator) => validator.latestIndex()))
  return indexes.map((index) => index ?? -1).sort((a, b) => b - a)[threshold - 1] ?? -1
}
