import { env } from 'cloudflare:workers'
import { createWorker } from 'lanekeeper'
import type { Address } from 'viem'
import config from '../lanekeeper.config.ts'
import { remoteAccount } from './remote-account.ts'

const secrets = env as { SIGNER_ADDRESS: Address; SIGNER_URL: string; SIGNER_TOKEN: string }

const account = remoteAccount({ address: secrets.SIGNER_ADDRESS, url: secrets.SIGNER_URL, token: secrets.SIGNER_TOKEN })

// Each signature is a request that Cloudflare counts and the tick's budget does not, so some are left for them.
export default createWorker({ ...config, limits: { subrequests: 35, ...config.limits } }, { account })
