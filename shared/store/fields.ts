import type { Hex } from 'viem'
import * as z from 'zod/mini'

export const storedCount = z.int().check(z.gte(0))
export const storedBytes = z.custom<Hex>(
  (value) => typeof value === 'string' && /^0x[0-9a-f]*$/.test(value) && value.length % 2 === 0,
)
export const storedHash = storedBytes.check(z.length(66))
export const storedAmount = z.pipe(
  z.string().check(z.regex(/^\d+$/)),
  z.transform((digits) => BigInt(digits)),
)
