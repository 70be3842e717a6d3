import type { Address } from 'viem'
import { bytes32ToAddress, CodecError } from '../../codecs/bytes.ts'
import { ContractError, type Read } from '../../rpc/contracts.ts'
import { mailboxAbi } from '../abi.ts'
import { NotReadyError } from '../not-ready.ts'
import type { Parcel } from '../origin.ts'

export async function readRecipientIsm(read: Read, { destination, fields }: Parcel): Promise<Address> {
  try {
    return await read(destination.mailbox, mailboxAbi, 'recipientIsm', [bytes32ToAddress(fields.recipient)])
  } catch (error) {
    if (!(error instanceof CodecError || error instanceof ContractError)) throw error
    throw new NotReadyError('bad-recipient', `The Mailbox cannot deliver to its recipient: ${error.message}`)
  }
}
