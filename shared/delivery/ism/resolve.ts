import type { Address } from 'viem'
import { addressToBytes32, byteLength } from '../../codecs/bytes.ts'
import { decodeTokenMessage } from '../../codecs/token-message.ts'
import { ContractError, type Read, unlessReverted } from '../../rpc/contracts.ts'
import { ismAbi } from '../abi.ts'
import { NotReadyError } from '../not-ready.ts'
import type { Parcel } from '../origin.ts'

/** The official relayer's limits. */
const MAX_DEPTH = 13
const MAX_MODULES = 100
const MAX_VALIDATORS = 50

/** By `moduleType()`. */
const TYPE_NAMES = [
  'unused',
  'routing',
  'aggregation',
  'legacy multisig',
  'merkle-root multisig',
  'message-id multisig',
  'null',
  'CCIP-read',
  'Arbitrum L2 to L1',
  'weighted merkle-root multisig',
  'weighted message-id multisig',
  'OP L2 to L1',
  'Polymer',
] as const

export interface NullIsm {
  kind: 'null'
  address: Address
  /** It checks who calls `process`, so the message cannot go through Multicall3. */
  callerBound?: boolean
  /** It has a capacity that each delivery uses up. */
  rateLimited?: boolean
  /** Why it will probably refuse. Only simulating the whole delivery can tell for sure. */
  doubt?: string
}

export interface MultisigIsm {
  kind: 'message-id multisig' | 'merkle-root multisig'
  address: Address
  validators: readonly Address[]
  threshold: number
}

export interface AggregationIsm {
  kind: 'aggregation'
  address: Address
  modules: Ism[]
  threshold: number
}

/** The modules that judge one message, with all routing already followed. */
export type Ism = NullIsm | MultisigIsm | AggregationIsm | { kind: 'unusable'; address: Address; why: NotReadyError }

export function resolveIsm(read: Read, parcel: Parcel, root: Address, signer: Address): Promise<Ism> {
  const { message } = parcel.record
  let modules = 0

  // A module that is broken is part of the answer, since an aggregation may do without it.
  async function resolve(address: Address, path: readonly Address[]): Promise<Ism> {
    try {
      if (path.includes(address)) throw badSetup(address, 'leads back to itself')
      if (path.length >= MAX_DEPTH) throw badSetup(address, `is nested more than ${MAX_DEPTH} deep`)
      if (++modules > MAX_MODULES) throw badSetup(root, `has more than ${MAX_MODULES} modules`)
      return await inspect(address, [...path, address])
    } catch (error) {
      if (error instanceof NotReadyError) return { kind: 'unusable', address, why: error }
      if (!(error instanceof ContractError)) throw error
      return { kind: 'unusable', address, why: badSetup(address, `cannot be read: ${error.message}`) }
    }
  }

  async function inspect(address: Address, path: readonly Address[]): Promise<Ism> {
    const type = await read(address, ismAbi, 'moduleType', [])
    const kind = TYPE_NAMES[type]
    switch (kind) {
      case 'routing':
        return resolve(await read(address, ismAbi, 'route', [message]), path)
      case 'aggregation': {
        const [children, threshold] = await read(address, ismAbi, 'modulesAndThreshold', [message])
        if (children.length > MAX_MODULES) throw badSetup(address, `has more than ${MAX_MODULES} modules`)
        if (threshold > children.length) throw badSetup(address, `wants ${threshold} of ${children.length} modules`)
        return { kind, address, threshold, modules: await Promise.all(children.map((child) => resolve(child, path))) }
      }
      case 'message-id multisig':
      case 'merkle-root multisig': {
        const [validators, threshold] = await read(address, ismAbi, 'validatorsAndThreshold', [message])
        if (validators.length > MAX_VALIDATORS) throw badSetup(address, `has more than ${MAX_VALIDATORS} validators`)
        if (threshold === 0 || threshold > validators.length) {
          throw badSetup(address, `wants ${threshold} signatures of ${validators.length} validators`)
        }
        return { kind, address, threshold, validators: validators.map((each) => each.toLowerCase() as Address) }
      }
      case 'null':
        return inspectNull(read, parcel, address, signer)
      default:
        throw new NotReadyError(
          'ism-unsupported',
          `ISM ${address} is of type ${type} (${kind ?? 'unknown'}), which is unsupported. Deliver this message with another relayer.`,
        )
    }
  }

  return resolve(root, [])
}

const badSetup = (ism: Address, fault: string) =>
  new NotReadyError('ism-setup', `ISM ${ism} ${fault}. Its owner, or the recipient's, has to fix that.`)

/** A null module takes no metadata but may still refuse, which matters when an aggregation offers a choice. */
async function inspectNull(
  read: Read,
  { record, fields }: Parcel,
  address: Address,
  signer: Address,
): Promise<NullIsm> {
  const probe = { probe: true }
  const [trusted, capacity, verdict] = await Promise.all([
    unlessReverted(read(address, ismAbi, 'trustedRelayer', [], probe)),
    unlessReverted(read(address, ismAbi, 'calculateCurrentLevel', [], probe)),
    unlessReverted(read(address, ismAbi, 'verify', ['0x', record.message], probe)),
  ])
  const ism = { kind: 'null', address } as const

  // These two read the Mailbox's delivery record, so calling verify() on its own misjudges them.
  if (trusted !== undefined) {
    if (trusted.toLowerCase() === signer.toLowerCase()) return { ...ism, callerBound: true }
    throw new NotReadyError(
      'ism-setup',
      `ISM ${address} trusts only the relayer ${trusted}, and this one signs as ${signer}. Use that key, or change the ISM.`,
    )
  }
  if (capacity !== undefined) {
    const served = await unlessReverted(read(address, ismAbi, 'recipient', [], probe))
    if (served && addressToBytes32(served) !== fields.recipient)
      throw badSetup(address, `serves only the recipient ${served}`)
    const amount = byteLength(fields.body) >= 64 ? decodeTokenMessage(fields.body).amount : 0n
    const doubt = amount > capacity ? `Rate-limited ISM ${address} has room for ${capacity} of ${amount}.` : undefined
    return { ...ism, rateLimited: true, doubt }
  }
  return verdict
    ? ism
    : { ...ism, doubt: `ISM ${address} does not accept it yet: paused, say, or awaiting another bridge.` }
}
