import type { Address } from 'viem'
import { cached } from '../../collections.ts'
import type { Rpc } from '../../rpc/client.ts'
import type { Read } from '../../rpc/contracts.ts'
import type { Logger } from '../../runtime/log.ts'
import { validatorAnnounceAbi } from '../abi.ts'
import type { MultisigIsm } from '../ism/resolve.ts'
import { NotReadyError } from '../not-ready.ts'
import { MAX_NAMED, type ValidatorSet } from './quorum.ts'
import { openValidator, type Validator } from './storage.ts'

interface AnnounceAccess {
  rpc: Rpc
  read: Read
  hook: Address
  validatorAnnounce: Address
}

/** Finds an ISM's validators through the origin's ValidatorAnnounce. ISMs that share one share its files too. */
export function createDirectory(log: Logger, { rpc, read, hook, validatorAnnounce }: AnnounceAccess) {
  const { name, domain } = rpc.chain
  const known = new Map<Address, Validator>()
  const reported = new Set<Validator>()

  const reportWrong: ValidatorSet['reportWrong'] = (validator, index, detail) => {
    if (reported.has(validator)) return
    reported.add(validator)
    log.warn('validator left out', { chain: name, validator: validator.address, index, detail })
  }

  return async ({ address, validators: addresses, threshold }: MultisigIsm): Promise<ValidatorSet> => {
    const locations = await read(validatorAnnounce, validatorAnnounceAbi, 'getAnnouncedStorageLocations', [addresses])
    const validators = addresses.map((each, position) =>
      cached(known, each, () => openValidator(rpc.budget, { origin: domain, hook }, each, locations[position] ?? [])),
    )
    const silent = validators.filter((validator) => !validator.announced)
    const found = validators.length - silent.length
    if (found >= threshold) return { validators, threshold, reportWrong }

    const lacks = silent.slice(0, MAX_NAMED).map((validator) => `${validator.address} ${validator.outage()}`)
    throw new NotReadyError(
      'ism-setup',
      `ISM ${address} needs ${threshold} signatures, but only ${found} of its validators can be found on ${name}: ` +
        `${lacks.join('; ')}. They have to announce an S3 or GCS location.`,
    )
  }
}
