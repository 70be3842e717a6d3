export type Redact = (text: string) => string

/** Anything shorter is a word like "v2" or "mainnet", not a key. */
const SHORTEST_SECRET = 8

/** The parts of an RPC URL that may be an API key. Providers echo them in their errors. */
export function secretsInUrl(text: string): string[] {
  const url = new URL(text)
  const parts = [...url.pathname.split('/'), ...url.searchParams.values(), url.username, url.password]
  return [text, url.href, url.href.replace(/\/$/, ''), url.search.slice(1), ...parts]
}

export function createRedactor(secrets: readonly string[]): Redact {
  const longestFirst = [...new Set(secrets)]
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .sort((a, b) => b.length - a.length)
  if (longestFirst.length === 0) return (text) => text
  const pattern = new RegExp(longestFirst.map((secret) => secret.replace(/[^\w]/g, '\\$&')).join('|'), 'gi')
  return (text) => text.replace(pattern, '[secret]')
}
