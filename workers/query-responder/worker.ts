import config from '../../lanekeeper.config.ts'
import { createQueryResponder } from './responder.ts'

export default createQueryResponder(config)
