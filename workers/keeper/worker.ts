import config from '../../lanekeeper.config.ts'
import { createKeeper } from './keeper.ts'

export default createKeeper(config)
