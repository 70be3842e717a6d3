export { gasOracleGuardAbi, gasOracleGuardBytecode } from './artifacts/GasOracleGuard.ts'
export { orderClaimerAbi, orderClaimerBytecode } from './artifacts/OrderClaimer.ts'
export { queryLensAbi, queryLensBytecode } from './artifacts/QueryLens.ts'
export { deployQueryRouters, type QueryRouterSetUp, type QueryRouterSite } from './query-routers.ts'
