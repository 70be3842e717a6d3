import { type Config, parseConfig } from '../../shared/config/config.ts'
import type { RelayerSettings } from '../../shared/config/relayer.ts'
import { relay, storedReport } from '../../shared/delivery/relay.ts'
import type { DeliveryReport } from '../../shared/delivery/report.ts'
import type { Bot, TickSummary } from '../../shared/runtime/bot.ts'
import { assembleWorker, type RuntimeOptions, type Worker } from '../../shared/runtime/worker.ts'
import { watchesFor } from './routes.ts'

export interface RelayerSection {
  relayer: DeliveryReport
}

/** No bot if the config has no `relayer` section. */
export function relayerBots(settings: RelayerSettings | undefined): Bot<RelayerSection>[] {
  if (!settings) return []
  const watches = watchesFor(settings)
  return [
    {
      name: 'relayer',
      keyBinding: 'RELAYER_PRIVATE_KEY',
      chains: settings.routes.flatMap((route) => [route.origin, route.destination]),
      async tick(tick, account) {
        if (watches.length === 0) tick.log.warn('relayer.routes is empty: nothing is relayed')
        return { relayer: await relay(tick, watches, { account, maxBatchGas: settings.maxBatchGas }) }
      },
      async status(store) {
        const { report, faults } = await storedReport(store, watches)
        return { relayer: report, faults }
      },
    },
  ]
}

/** A Worker that runs only the relayer, whatever else `config` holds. */
export function createRelayer(config: Config, options?: RuntimeOptions): Worker<TickSummary & Partial<RelayerSection>> {
  const settings = parseConfig(config)
  return assembleWorker(settings, relayerBots(settings.relayer), options)
}
