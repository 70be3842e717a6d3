export { cloberBookManagerAbi, cloberControllerAbi } from './abi.ts'
export type { CloberAction, CloberParams } from './actions.ts'
export { cloberDeposit, cloberProceeds, cloberRefund, cloberUnits } from './amounts.ts'
export {
  type CloberCallOptions,
  encodeCloberCancel,
  encodeCloberClaim,
  encodeCloberExecute,
  encodeCloberLimit,
  encodeCloberMake,
  encodeCloberOpen,
  encodeCloberSpend,
  encodeCloberTake,
} from './calls.ts'
export { type CloberFeePolicy, decodeCloberFeePolicy, encodeCloberFeePolicy } from './fees.ts'
export {
  type CloberDecimals,
  type CloberHumanPrice,
  cloberAskPrice,
  cloberAskTick,
  cloberBidPrice,
  cloberBidTick,
} from './human-prices.ts'
export {
  type CloberBookKey,
  type CloberOrderId,
  cloberBookId,
  decodeCloberOrderId,
  encodeCloberOrderId,
} from './ids.ts'
export {
  type CloberOrderPermit,
  type CloberPermitSignature,
  type CloberTokenPermit,
  cloberOrderPermitData,
  cloberPermitSignature,
  cloberTokenPermitData,
} from './permits.ts'
export { CLOBER_MAX_TICK, cloberPriceToTick, cloberTickToPrice } from './ticks.ts'
