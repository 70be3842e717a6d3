import { BudgetError } from '../runtime/budget.ts'
import type { Rpc } from './client.ts'

/** An RPC that hangs until the time is up is an outage. Taken for a short budget, it would never be reported. */
export const outageBehind = (rpc: Rpc, error: Error): Error =>
  (error instanceof BudgetError && rpc.provider.lastOutage) || error
