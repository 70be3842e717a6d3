import type { LocalAccount } from 'viem'
import type { Settings } from '../config/config.ts'
import { createRoutes, type Route } from '../http/routes.ts'
import type { Store } from '../store/store.ts'
import { type Env, lazyAccount, privateKeyFrom, rpcUrlsFrom, storeFrom } from './bindings.ts'
import type { Bot, BotRoute, TickSummary } from './bot.ts'
import type { LogRecord } from './log.ts'
import { startTick, type Tick } from './tick.ts'
import { takeTurns } from './turns.ts'

/** What plain data cannot hold, for any bot. */
export interface RuntimeOptions {
  /** Signs in place of `PRIVATE_KEY`: any viem account that can sign a transaction. */
  account?: LocalAccount
  /** Replaces the KV binding `STATE`. */
  store?: Store
  /** Receives each log record in place of the console. */
  log?: (record: LogRecord) => void
  /** Reads and simulates, but signs, sends and stores nothing. */
  dryRun?: boolean
}

export interface Worker<Report> {
  /** The cron handler. Resolves when the tick is over. */
  scheduled(controller: { scheduledTime?: number }, env: Env, context?: unknown): Promise<void>
  fetch(request: Request, env: Env, context?: unknown): Promise<Response>
  /** One tick. Rejects only with a ConfigError, for a missing or malformed binding; all else is in the report. */
  run(env: Env): Promise<Report>
}

export function assembleWorker<Section extends object>(
  settings: Settings,
  bots: readonly Bot<Section>[],
  options: RuntimeOptions = {},
): Worker<TickSummary & Partial<Section>> {
  const chains = [...new Set(bots.flatMap((bot) => bot.chains))]
  const { account, dryRun } = options
  function storeOf(env: Env): Store {
    const store = options.store ?? storeFrom(env)
    return dryRun ? { get: (key) => store.get(key), put: async () => {} } : store
  }
  const signerOf = (bot: Bot<Section>, env: Env) =>
    account ? () => account : lazyAccount(privateKeyFrom(env, bot.keyBinding))

  async function inTick<T extends object>(env: Env, work: (tick: Tick) => Promise<T>, scheduledTime?: number) {
    const inputs = { settings, chains, env, store: storeOf(env), scheduledTime, dryRun, writeLog: options.log }
    const { tick, finish } = startTick(inputs)
    const result = await work(tick)
    return { ...(await finish()), ...result }
  }

  async function run(env: Env, scheduledTime?: number) {
    const signed = bots.map((bot) => ({ bot, signer: signerOf(bot, env) }))
    return inTick(env, (tick) => takeTurns(tick, signed), scheduledTime)
  }

  async function status(env: Env) {
    // Bindings are checked here too, so that /health fails when no tick could run.
    for (const bot of bots) signerOf(bot, env)
    for (const chain of chains) rpcUrlsFrom(env, chain)
    const store = storeOf(env)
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
        store: storeOf(env),
        inTick: (work) => inTick(env, (tick) => work({ ...tick, bot: bot.name }, signerOf(bot, env))),
      }),
  })

  const routes = createRoutes({
    publicReads: settings.publicReads,
    healthy: async (env) => (await status(env)).ok,
    routes: [
      { method: 'GET', path: '/status', answer: (env) => status(env) },
      { method: 'POST', path: '/run', answer: (env) => run(env) },
      ...bots.flatMap((bot) => bot.routes?.map((route) => routeOf(bot, route)) ?? []),
    ],
  })
  return {
    scheduled: async (controller, env) => void (await run(env, controller?.scheduledTime)),
    fetch: async (request, env) => routes.fetch(request, env ?? {}),
    run: (env) => run(env),
  }
}
