import type { Settings } from '../config/config.ts'
import { createRoutes, type Route } from '../http/routes.ts'
import { fanOut, shardsFrom } from '../shards/fan-out.ts'
import { registerShardWork } from '../shards/shard.ts'
import type { Env } from './bindings.ts'
import type { Bot, BotRoute, TickSummary } from './bot.ts'
import { createRunner, type Runner, type RuntimeOptions } from './runner.ts'
import { takeTurns } from './turns.ts'

export type { RuntimeOptions }

export interface Worker<Report> {
  /** The cron handler. Resolves when the tick is over. */
  scheduled(controller: { scheduledTime?: number }, env: Env, context?: unknown): Promise<void>
  fetch(request: Request, env: Env, context?: unknown): Promise<Response>
  /** One tick. Rejects only with a ConfigError, for a missing or malformed binding; all else is in the report. */
  run(env: Env): Promise<Report>
}

/** Short of a minute, so that a tick that was killed or that polls does not cost the next its turn. */
const LEASE_MS = 50_000

async function run<Section extends object>(runner: Runner<Section>, env: Env, scheduledTime?: number) {
  const { bots, settings } = runner
  runner.checkBindings(env)
  const shards = shardsFrom(env)
  const { tick, store, finish } = runner.openTick(env, { scheduledTime })

  // A store that cannot grant a lease must not stop the work.
  const lease = store.lease?.(bots.map(({ name }) => name).join(), Math.min(LEASE_MS, settings.limits.tickMs))
  const release = await (lease ?? Promise.reject()).catch(() => async () => {})
  if (!release) {
    tick.log.info('another tick holds the lease: skipping this one')
    return { ...(await finish()), skipped: true } as TickSummary & Partial<Section>
  }
  const signed = bots.map((bot) => ({ bot, signer: runner.signerOf(bot, env) }))
  const work = shards ? fanOut(runner, tick, env, shards) : takeTurns(tick, signed)
  const sections = await work.finally(() => release().catch(() => undefined))
  return { ...(await finish()), ...sections }
}

export function assembleWorker<Section extends object>(
  settings: Settings,
  bots: readonly Bot<Section>[],
  options: RuntimeOptions = {},
): Worker<TickSummary & Partial<Section>> {
  const runner = createRunner(settings, bots, options)

  async function status(env: Env) {
    // So that /health fails when no tick could run.
    runner.checkBindings(env)
    const store = runner.storeOf(env)
    const parts = await Promise.all(bots.map((bot) => bot.status(store)))
    const faults = parts.flatMap((part) => part.faults)
    return Object.assign({ ok: faults.length === 0 }, ...parts, { faults })
  }

  const routeOf = (bot: Bot<Section>, { method, path, answer }: BotRoute): Route => ({
    method,
    path,
    answer: (env, request) =>
      answer({
        ...request,
        store: runner.storeOf(env),
        inTick: (work) =>
          runner.inTick(env, (tick) => work({ ...tick, bot: bot.name }, runner.signerOf(bot, env)), { urgent: true }),
      }),
  })

  const routes = createRoutes({
    publicReads: settings.publicReads,
    healthy: async (env) => (await status(env)).ok,
    routes: [
      { method: 'GET', path: '/status', answer: (env) => status(env) },
      { method: 'POST', path: '/run', answer: (env) => run(runner, env) },
      ...bots.flatMap((bot) => bot.routes?.map((route) => routeOf(bot, route)) ?? []),
    ],
  })
  const worker: Worker<TickSummary & Partial<Section>> = {
    scheduled: async (controller, env) => void (await run(runner, env, controller?.scheduledTime)),
    fetch: async (request, env) => routes.fetch(request, env ?? {}),
    run: (env) => run(runner, env),
  }
  registerShardWork(worker, runner)
  return worker
}
