/** What public RPCs have in their paths. Any other word in a URL of the user's own could be a key. */
const PLAIN_WORD = /^(|rpc|api|http|public|evm|eth|main(net)?|test(net)?|ext|bc|c|v\d)$/i
const KEY_LIKE = /^(?=.*\d)(?=.*[a-z])[\w-]{20,}$/i

/**
 * Whether a URL is safe in a file that is committed and bundled. Wrongly leaving one out costs a secret to set,
 * and wrongly keeping one leaks a key, so the user's own URLs pass only if every word in them is known.
 */
export function holdsNoKey(text: string, { published, words }: { published: boolean; words: readonly string[] }) {
  const { username, password, search, hash, hostname, pathname } = new URL(text)
  if (username || password || search || hash) return false
  if (hostname.split(published ? /[.-]/ : '.').some((label) => KEY_LIKE.test(label))) return false
  return pathname
    .split('/')
    .every((part) => (published ? !KEY_LIKE.test(part) : PLAIN_WORD.test(part) || words.includes(part)))
}
