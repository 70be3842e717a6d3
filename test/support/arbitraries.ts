import * as fc from 'fast-check'
import { bytesToHex } from 'viem'

export const bytes = (minLength, maxLength) => fc.uint8Array({ minLength, maxLength }).map((array) => bytesToHex(array))
export const bytes32 = bytes(32, 32)
export const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 })
export const uint256 = fc.bigInt({ min: 0n, max: 2n ** 256n - 1n })
