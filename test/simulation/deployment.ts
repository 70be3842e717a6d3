import { createWorker, shardOf } from '../../index.ts'
import { createStrictKv } from '../support/kv.ts'
import { effect, isKilled, live, SPEED } from './lives.ts'
import { flakyProvider } from './provider.ts'

const DAY_MS = 86_400_000

/** Durable Objects, as far as the bots use them: one lasting instance for each name. */
function shardsOf(worker, env) {
  const Shard = shardOf(worker)
  const instances = new Map()
  return {
    idFromName: (name) => name,
    get(name) {
      if (!instances.has(name)) instances.set(name, new Shard({}, env))
      return { fetch: (url, init) => instances.get(name).fetch(new Request(url, init)) }
    },
  }
}

/** All four bots as one Worker on Node, with a strict KV, flaky providers and a clock of their own. */
export function deploy(stage, actors, roll, { shards }, count) {
  // Early in a day, so that midnight comes only when the simulation says so.
  let now = (Math.floor(Date.now() / DAY_MS) + 1) * DAY_MS
  const weather = { stormy: true, down: undefined, day: () => Math.floor(now / DAY_MS) }
  const accepted = new Map()
  const providers = {}
  for (const chain of [stage.alpha, stage.beta])
    providers[`${chain.name}.rpc.test`] = flakyProvider(chain, roll, { weather, count, accepted })

  function outbound(request) {
    const { host } = new URL(request.url)
    if (host === 'prices.test') return Response.json(actors.usd)
    return providers[host] ? providers[host].answer(request) : stage.outbound(request)
  }

  const kv = createStrictKv({ secondMs: 1000 / SPEED })
  const STATE = { get: (key) => effect(() => kv.get(key)), put: (key, value) => effect(() => kv.put(key, value)) }
  const faults = []
  const log = (record) => void (record.msg === 'fault' && !isKilled() && faults.push(record))
  const worker = createWorker(actors.config, { log })
  const env = { ...actors.secrets, STATE }
  if (shards) env.LANEKEEPER_SHARDS = shardsOf(worker, env)

  return {
    weather,
    kv,
    accepted,
    faults,
    pass(ms) {
      now += ms
      kv.rest()
    },
    /** True if it was killed. */
    tick: (steps) => live(() => worker.scheduled({ scheduledTime: now }, env), outbound, steps),
    status: async () => (await worker.fetch(new Request('http://worker/status'), env)).json(),
  }
}
