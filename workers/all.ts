import { type Config, parseConfig } from '../shared/config/config.ts'
import { assembleWorker, type TickSummary, type Worker, type WorkerOptions } from '../shared/runtime/worker.ts'
import { type RelayerSection, relayerBots } from './relayer-lite/relayer.ts'

/** What one tick did. A bot's section is there if the config has that bot. */
export type TickReport = TickSummary & Partial<RelayerSection>

/**
 * A Worker that runs every bot that `config` has a section for.
 *
 * @example
 * export default createWorker(defineConfig({ chains, relayer: { routes } }))
 */
export function createWorker(config: Config, options?: WorkerOptions): Worker<TickReport> {
  const settings = parseConfig(config)
  return assembleWorker(settings, relayerBots(settings.relayer), options)
}
