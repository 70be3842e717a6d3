import { type Address, zeroAddress } from 'viem'
import { cloberProceeds } from '../../../shared/codecs/clober/index.ts'
import type { ClaimSettings } from '../../../shared/config/keeper.ts'
import { times } from '../../../shared/fraction.ts'
import { readPrices } from '../../../shared/prices/prices.ts'
import type { Order } from '../order-book.ts'
import { marketBooks } from '../orders/books.ts'
import { isWaiting, jobOf } from '../orders/waits.ts'
import { goesBy, pairsOf, toWhole } from '../pair.ts'
import type { Visit } from '../visit.ts'
import { worthClaiming } from './worth.ts'

/** A token's price is the one that the config gives it, or else the one named like its symbol. */
function priceNameOf({ record, venue, prices }: Visit, claim: ClaimSettings, address: Address) {
  const named = claim.tokens.find((token) => token.address === address)?.price
  if (named) return named
  for (const { market, base, quote } of pairsOf(record, venue.markets)) {
    if (address === base || address === quote) return address === base ? market.base : market.quote
  }
  const symbol =
    address === zeroAddress ? venue.chain.coin.symbol : record.tokens.find((token) => token.address === address)?.symbol
  return symbol && prices.has(symbol) ? symbol : [...prices.keys()].find((name) => goesBy(symbol, name))
}

/** Those of `orders` that are worth claiming now. Prices are read only if something is claimable. */
export async function chooseClaims(visit: Visit, claim: ClaimSettings, orders: readonly Order[]): Promise<Order[]> {
  const { record, venue, tick, rpc } = visit
  const candidates = orders.flatMap((order) => {
    const book = record.books.find(({ id }) => id === order.book)
    const allowed = !claim.books || [...claim.books, ...marketBooks(venue)].includes(order.book)
    if (!book || !allowed || order.claimable === 0n || isWaiting(visit, jobOf('claim', order.id))) return []
    const decimals = record.tokens.find(({ address }) => address === book.base)?.decimals ?? 0
    return {
      order,
      proceeds: toWhole(cloberProceeds(book, order.tick, order.claimable), decimals),
      minAmount: claim.tokens.find(({ address }) => address === book.base)?.minAmount ?? claim.minAmount,
      priceName: priceNameOf(visit, claim, book.base),
    }
  })

  const coinName = priceNameOf(visit, claim, zeroAddress)
  const names = candidates.flatMap(({ priceName }) => (priceName && coinName ? [priceName, coinName] : []))
  const prices = await readPrices(tick, visit.prices, names, visit.options, rpc.budget.hurried(0.5))
  for (const price of prices.values()) if (price instanceof Error) visit.fault(price)
  const usdOf = (name = '') => {
    const price = prices.get(name)
    return price instanceof Error ? undefined : price
  }

  const coinUsd = usdOf(coinName)
  const usdPerGas =
    coinUsd && times(coinUsd, toWhole(visit.chain.gasPrice, venue.chain.coin.decimals), claim.gasMultiple)
  return worthClaiming(
    candidates.map((candidate) => ({ ...candidate, usd: usdOf(candidate.priceName) })),
    usdPerGas,
  )
}
