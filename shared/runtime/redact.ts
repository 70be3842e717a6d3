export type Redact = (text: string) => string

/** Anything shorter is a word like "v2" or "rpc", not a key. */
const SHORTEST_SECRET = 5

/** The parts of an RPC URL that may hold an API key. */
function secretsIn(text: string): string[] {
  const url = new URL(text)
  const parts = [...url.pathname.split('/'), ...url.searchParams.values(), url.username, url.password]
  return [text, url.href, url.href.replace(/\/$/, ''), url.host, url.hostname, url.search.slice(1), ...parts]
}

/**
 * Blanks `urls` and their parts, which providers and runtimes echo in their errors. It is for text from outside:
 * a part may well be a chain's name, which our own messages have to keep.
 */
export function createRedactor(urls: readonly string[]): Redact {
  const longestFirst = [...new Set(urls.flatMap(secretsIn))]
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .sort((a, b) => b.length - a.length)
  if (longestFirst.length === 0) return (text) => text
  const pattern = new RegExp(longestFirst.map((secret) => secret.replace(/[^\w]/g, '\\$&')).join('|'), 'gi')
  return (text) => text.replace(pattern, '[secret]')
}
