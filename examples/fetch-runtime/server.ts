import process from 'node:process'
import { createWorker } from 'lanekeeper'
import config from '../lanekeeper.config.ts'

const lanekeeper = createWorker(config)

// For a runtime with neither cron nor KV. Set UPSTASH_REDIS_REST_URL, UPSTASH_REDIS_REST_TOKEN, PRIVATE_KEY and
// API_TOKEN, and have a scheduler run this every minute:
//
//   curl -X POST -H "Authorization: Bearer $API_TOKEN" https://your.host/run
export default {
  // Such runtimes pass something else than bindings as the second argument.
  fetch: (request: Request) => lanekeeper.fetch(request, process.env),
}
