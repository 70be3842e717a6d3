import config from '../../lanekeeper.config.ts'
import { createRelayer } from './relayer.ts'

export default createRelayer(config)
