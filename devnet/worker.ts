import { env } from 'cloudflare:workers'
import { type Config, createWorker } from '../index.ts'

// The entry that users write, but with its config in a binding, so that one bundle serves every devnet.
export default createWorker((env as { CONFIG: Config }).CONFIG)
