import { createWorker } from './index.ts'
import config from './lanekeeper.config.ts'

export default createWorker(config)
