import config from '../../lanekeeper.config.ts'
import { createIgpOracle } from './oracle.ts'

export default createIgpOracle(config)
