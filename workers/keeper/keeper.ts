import type { Settings } from '../../shared/config/config.ts'
import type { Bot } from '../../shared/runtime/bot.ts'

export type KeeperSection = object
export type KeeperOptions = object

export const keeperBots = (_settings: Settings, _options: KeeperOptions): Bot<KeeperSection>[] => []
