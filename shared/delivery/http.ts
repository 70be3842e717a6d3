import type { Hex } from 'viem'
import { RequestError } from '../http/request.ts'
import type { BotRoute, Signer } from '../runtime/bot.ts'
import type { Store } from '../store/store.ts'
import { retryMessage } from './on-demand.ts'
import { loadOrigin, type Origin } from './origin.ts'
import { describeFinished, describeParcel } from './report.ts'
import type { DeliverySettings } from './settings.ts'
import { findingsOn } from './validators/findings.ts'
import { loadOverrides, saveOverrides } from './validators/overrides.ts'
import type { Watch } from './watch.ts'

export function readHash(what: string, value: unknown): Hex {
  if (typeof value === 'string' && /^0x[0-9a-f]{64}$/i.test(value.trim())) return value.trim().toLowerCase() as Hex
  throw new RequestError(400, `${what} must be 0x and 64 hex digits.`)
}

/** The watch on the chain that a request names, by name or by domain. */
export function watchNamed(watches: readonly Watch[], origin: unknown): Watch {
  const named = typeof origin === 'string' || typeof origin === 'number' ? String(origin) : undefined
  const watch =
    watches.find(({ chain }) => chain.name === named) ?? watches.find(({ chain }) => String(chain.domain) === named)
  if (watch) return watch
  const known = watches.map(({ chain }) => chain.name).join(', ') || 'none'
  throw new RequestError(400, `origin must be the name or domain of a chain that messages are carried from (${known}).`)
}

/** A checkpoint that cannot be read matters only if no other has the message. */
async function originWith(store: Store, watches: readonly Watch[], id: Hex): Promise<Origin> {
  const results = await Promise.allSettled(watches.map((watch) => loadOrigin(store, watch)))
  for (const result of results) {
    const origin = result.status === 'fulfilled' ? result.value.origin : undefined
    if (origin && (origin.parcels.has(id) || origin.history.some((each) => each.id === id))) return origin
  }
  for (const result of results) if (result.status === 'rejected') throw result.reason
  throw new RequestError(
    404,
    `Message ${id} is not listed. It is too new for the last scan, no route allows it, or it was delivered long ago. ` +
      'POST /relay with its transaction tells which.',
  )
}

function describe(origin: Origin, id: Hex) {
  const parcel = origin.parcels.get(id)
  const finished = origin.history.find((each) => each.id === id)
  return finished ? describeFinished(origin, finished) : describeParcel(parcel as NonNullable<typeof parcel>)
}

/** The routes of any bot that delivers messages. */
export const messageRoutes = (
  watches: readonly Watch[],
  settingsFor: (account: Signer) => DeliverySettings,
): BotRoute[] => [
  {
    method: 'GET',
    path: '/messages/:id',
    async answer({ params, store }) {
      const id = readHash('A message id', params.id)
      return describe(await originWith(store, watches, id), id)
    },
  },
  {
    method: 'POST',
    path: '/messages/:id/retry',
    async answer({ params, store, inTick }) {
      const id = readHash('A message id', params.id)
      const origin = await originWith(store, watches, id)
      const parcel = origin.parcels.get(id)
      return inTick(async (tick, account) => ({
        message: parcel ? await retryMessage(tick, parcel, settingsFor(account)) : describe(origin, id),
      }))
    },
  },
  {
    method: 'POST',
    path: '/reorg-flags/override',
    async answer({ body, store }) {
      const watch = watchNamed(watches, (await body()).origin)
      const { origin } = await loadOrigin(store, watch)
      const raised = findingsOn(origin).flatMap((each) => (each.kind === 'reorg-flag' && !each.overridden ? each : []))
      if (raised.length === 0) throw new RequestError(404, `No reorg flag holds messages from ${watch.chain.name}.`)
      const flags = Object.fromEntries(raised.map(({ validator, flag }) => [validator, flag]))
      await saveOverrides(store, watch.chain, { ...(await loadOverrides(store, watch.chain)), ...flags })
      return { overridden: raised.map((finding) => ({ ...finding, overridden: true })) }
    },
  },
]
