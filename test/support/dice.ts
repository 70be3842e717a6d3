import { keccak256, toHex } from 'viem'

/** The seed fixes the sequence of draws, though not which of two concurrent requests gets which. */
export function dice(seed) {
  let draws = 0
  const below = (bound) => Number(BigInt(keccak256(toHex(`${seed} ${draws++}`))) % BigInt(bound))
  return { below, oneIn: (odds) => below(odds) === 0, pick: (items) => items[below(items.length)] }
}
