import type { Rpc } from '../../rpc/client.ts'
import type { Read } from '../../rpc/contracts.ts'
import { mailboxAbi } from '../abi.ts'
import { readModuleAhead } from '../ism/resolve.ts'
import type { Parcel } from '../origin.ts'
import type { KnownRoute } from '../origin-checkpoint.ts'
import { readRecipientIsm } from './recipient.ts'

// What the last delivery on a route needed, so that the next can ask for all of it at once. It only ever says what
// to ask: every answer still comes from the chain.

const MAX_ROUTES = 50
const MAX_MODULES = 16
/** After this a route is found out afresh, so that one slow block does not set its waiting time for good. */
const TRUSTED_MS = 6 * 3600_000

const keyOf = ({ fields }: Parcel) => `${fields.destination}:${fields.recipient}`

export function knownRoute(parcel: Parcel, now: number): KnownRoute | undefined {
  const route = parcel.origin.routes.get(keyOf(parcel))
  return route && now - route.since < TRUSTED_MS ? route : undefined
}

export function noteRoute(parcel: Parcel, now: number, facts: Partial<KnownRoute>): void {
  const { routes } = parcel.origin
  const route = { since: now, modules: [], ...knownRoute(parcel, now), ...facts }
  routes.delete(keyOf(parcel))
  routes.set(keyOf(parcel), { ...route, modules: route.modules.slice(0, MAX_MODULES) })
  for (const key of [...routes.keys()].slice(0, -MAX_ROUTES)) routes.delete(key)
}

/**
 * Asks for all that preparing the message will probably read, and resolves to whether it is worth preparing before the
 * signer's nonce is known. Failures are left for those who ask again.
 */
export async function readAhead(rpc: Rpc, read: Read, parcel: Parcel, now: number): Promise<boolean> {
  const { record, destination } = parcel
  const route = knownRoute(parcel, now)
  const plain =
    !record.sentIn && record.deliveredAt === undefined && (record.reason?.code ?? 'signatures') === 'signatures'
  if (!route || !plain) return false
  rpc.provider.hasMulticall ??= route.multicall
  const reads = [
    readRecipientIsm(read, parcel),
    ...route.modules.flatMap((each) => readModuleAhead(read, each, record.message)),
  ]
  for (const each of reads) each.catch(() => undefined)
  return !(await read(destination.mailbox, mailboxAbi, 'delivered', [record.id]).catch(() => true))
}
