import type { Settings } from '../../shared/config/config.ts'
import type { Bot } from '../../shared/runtime/bot.ts'

export type IgpOracleSection = object
export type IgpOracleOptions = object

export const igpOracleBots = (_settings: Settings, _options: IgpOracleOptions): Bot<IgpOracleSection>[] => []
