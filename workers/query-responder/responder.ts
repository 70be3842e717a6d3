import type { Settings } from '../../shared/config/config.ts'
import type { Bot } from '../../shared/runtime/bot.ts'

export type QueryResponderSection = object
export type QueryResponderOptions = object

export const queryResponderBots = (
  _settings: Settings,
  _options: QueryResponderOptions,
): Bot<QueryResponderSection>[] => []
