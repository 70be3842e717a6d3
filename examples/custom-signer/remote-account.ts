import {
  type Address,
  type Hex,
  hashMessage,
  hashTypedData,
  isAddressEqual,
  keccak256,
  type LocalAccount,
  parseSignature,
  recoverAddress,
  serializeTransaction,
} from 'viem'
import { toAccount } from 'viem/accounts'

export interface SigningService {
  address: Address
  url: string
  token: string
}

/**
 * A viem account whose key stays in a signing service, which takes `{ hash }` and answers `{ signature }` in 65 bytes.
 * For a KMS or a custodian, replace the request in `sign`.
 */
export function remoteAccount({ address, url, token }: SigningService): LocalAccount {
  async function sign(hash: Hex): Promise<Hex> {
    const response = await fetch(url, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
      body: JSON.stringify({ hash }),
      // The tick's deadline does not cover this request.
      signal: AbortSignal.timeout(5000),
    })
    // The message of an error ends up in the tick's report, so it must hold no secret.
    if (!response.ok) throw new Error(`The signing service answers HTTP ${response.status}.`)
    const { signature } = (await response.json()) as { signature: Hex }
    if (isAddressEqual(await recoverAddress({ hash, signature }), address)) return signature
    throw new Error('The signing service signed with another key.')
  }

  return toAccount({
    address,
    signTransaction: async (transaction) =>
      serializeTransaction(transaction, parseSignature(await sign(keccak256(serializeTransaction(transaction))))),
    signMessage: ({ message }) => sign(hashMessage(message)),
    signTypedData: (typedData) => sign(hashTypedData(typedData)),
  })
}
