import { plainText } from '../errors.ts'
import { boundedFetch, HttpError } from '../http/outbound.ts'
import type { Budget } from '../runtime/budget.ts'
import type { Redact } from '../runtime/redact.ts'
import { type Endpoint, learnLimit } from './endpoint.ts'
import { classify, type NodeError, type Refusal, RpcError, revertDataOf } from './errors.ts'

const MAX_REPLY_BYTES = 10_000_000

export interface Call {
  method: string
  params: readonly unknown[]
}

/** `resend`: the call itself was not judged, because the batch around it was refused. */
export type Answer = { result: unknown } | RpcError | 'resend'

export interface Connection {
  budget: Budget
  timeoutMs: number
  redact: Redact
}

/** Sends calls to one endpoint in one HTTP request, and makes sense of whatever comes back. */
export async function exchange(connection: Connection, endpoint: Endpoint, calls: readonly Call[]): Promise<Answer[]> {
  const refuse = ({ method }: Call, refusal: Refusal, error: NodeError) =>
    new RpcError(endpoint, method, refusal, plainText(connection.redact(error.message)), revertDataOf(error))
  const refuseAll = (refusal: Refusal, error: NodeError) => calls.map((call) => refuse(call, refusal, error))

  const requests = calls.map(({ method, params }, id) => ({ jsonrpc: '2.0', id, method, params }))
  let response: { status: number; text: string }
  try {
    response = await boundedFetch(connection.budget, endpoint.url, {
      method: 'POST',
      headers: endpoint.headers,
      body: JSON.stringify(requests.length === 1 ? requests[0] : requests),
      timeoutMs: connection.timeoutMs,
      maxBytes: MAX_REPLY_BYTES,
    })
  } catch (error) {
    if (!(error instanceof HttpError)) throw error
    if (error.code !== 'too-large') return refuseAll('unreachable', error)
    if (calls.length === 1) return refuseAll('too-many-results', error)
    endpoint.batchSize = Math.floor(calls.length / 2)
    return calls.map(() => 'resend')
  }

  const { status } = response
  const body = parseJson(response.text)
  const replies: unknown[] = Array.isArray(body) ? body : [body]
  const firstError = replies.map(errorOf).find(Boolean)
  const general = firstError ?? { message: `HTTP ${status} with no JSON-RPC answer` }
  const down = status >= 500 || (status >= 300 && status < 400) || [401, 402, 403, 404, 408, 429].includes(status)

  if (calls.length > 1) {
    const tooMany = /batch/i.test(general.message) && classify('eth_call', general) === 'other'
    const judgedWhole = !Array.isArray(body)
    if (judgedWhole && !tooMany) {
      // Some gateways answer a whole batch with the refusal of its log query.
      const refusal = classify('eth_getLogs', general)
      const aboutLogs = refusal === 'range-too-wide' || refusal === 'too-many-results'
      if (aboutLogs && calls.some(isLogQuery)) {
        return calls.map((call) => (isLogQuery(call) ? refuse(call, refusal, general) : 'resend'))
      }
      if (down || aboutLogs || refusal === 'throttled') return refuseAll('unreachable', general)
    }
    if (judgedWhole || tooMany) {
      const size = smallerBatch(calls.length, tooMany ? general.message : '')
      // A stray page in place of a refusal may be a passing fault, so it is not remembered.
      if (firstError || status >= 400) learnLimit(endpoint, 'batchSize', size)
      else endpoint.batchSize = size
      return calls.map(() => 'resend')
    }
  }

  return calls.map((call, id) => {
    const reply = calls.length === 1 ? replies[0] : replies.find((each) => isObject(each) && each.id === id)
    const error = errorOf(reply)
    if (!error) {
      return isObject(reply) && 'result' in reply ? { result: reply.result } : refuse(call, 'unreachable', general)
    }
    const refusal = classify(call.method, error)
    return refuse(call, down && (refusal === 'other' || refusal === 'throttled') ? 'unreachable' : refusal, error)
  })
}

const isLogQuery = (call: Call) => call.method === 'eth_getLogs'

function smallerBatch(refused: number, explanation: string): number {
  if (/not (supported|allowed|enabled)|unsupported|disabled/i.test(explanation) && !/\d/.test(explanation)) return 1
  const named = (explanation.match(/\d+/g) ?? []).map(Number).find((size) => size >= 1 && size < refused)
  return named ?? Math.floor(refused / 2)
}

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null

function errorOf(reply: unknown): NodeError | undefined {
  const error = isObject(reply) ? reply.error : undefined
  if (typeof error === 'string') return { message: error }
  return isObject(error) ? { code: error.code, message: String(error.message), data: error.data } : undefined
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}
