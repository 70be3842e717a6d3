import type { LocalAccount } from 'viem'
import type { Chain } from '../config/chain.ts'
import type { Settings } from '../config/config.ts'
import { createRoutes } from '../http/routes.ts'
import type { Store } from '../store/store.ts'
import { type Env, lazyAccount, privateKeyFrom, rpcUrlsFrom, storeFrom } from './bindings.ts'
import type { LogRecord } from './log.ts'
import { type Fault, startTick, type Tick } from './tick.ts'

/** What plain data cannot hold. */
export interface WorkerOptions {
  /** Signs in place of `PRIVATE_KEY`: any viem account that can sign a transaction. */
  account?: LocalAccount
  /** Replaces the KV binding `STATE`. */
  store?: Store
  /** Receives each log record in place of the console. */
  log?: (record: LogRecord) => void
}

/** `Section` is the bot's part of a report or a status, such as `{ relayer: … }`. */
export interface Bot<Section> {
  /** The secret that overrides `PRIVATE_KEY` for this bot. */
  keyBinding: string
  chains: readonly Chain[]
  tick(tick: Tick, account: () => LocalAccount): Promise<Section>
  /** From the store alone, with no request to a chain. */
  status(store: Store): Promise<Section & { faults: Fault[] }>
}

export interface TickSummary {
  /** No faults. Messages may still be waiting. */
  ok: boolean
  /** Outgoing requests, of `limits.subrequests`. */
  requests: number
  durationMs: number
  faults: Fault[]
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
  options: WorkerOptions = {},
): Worker<TickSummary & Partial<Section>> {
  const chains = [...new Set(bots.flatMap((bot) => bot.chains))]
  const storeOf = (env: Env) => options.store ?? storeFrom(env)
  const { account } = options
  const signerOf = (bot: Bot<Section>, env: Env) =>
    account ? () => account : lazyAccount(privateKeyFrom(env, bot.keyBinding))

  async function run(env: Env, scheduledTime?: number) {
    const signed = bots.map((bot) => ({ bot, signer: signerOf(bot, env) }))
    const { tick, finish } = startTick({
      settings,
      chains,
      env,
      store: storeOf(env),
      scheduledTime,
      writeLog: options.log,
    })
    const sections: Partial<Section> = {}
    for (const { bot, signer } of signed) Object.assign(sections, await bot.tick(tick, signer))
    return { ...(await finish()), ...sections }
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

  const routes = createRoutes({ publicReads: settings.publicReads, run, status })
  return {
    scheduled: async (controller, env) => void (await run(env, controller?.scheduledTime)),
    fetch: async (request, env) => routes.fetch(request, env ?? {}),
    run: (env) => run(env),
  }
}
