import { setTimeout as sleep } from 'node:timers/promises'
import { type Hex, stringToHex } from 'viem'
import type { LogRecord } from '../index.ts'
import { createTurns } from '../shared/runtime/concurrency.ts'
import { bundleWorker } from './bundle.ts'
import { OWNER } from './chain.ts'
import { startDevnet } from './devnet.ts'
import { startSendServer } from './send-server.ts'
import { startWorkerd } from './workerd.ts'

const GREETINGS = ['hello from alpha', 'no server was kept running', 'and no history was synced']
const TICK_MS = 2000
const MAX_DEMO_TICKS = 5

const args = process.argv.slice(2)
if (args.some((arg) => arg !== '--once')) {
  console.error(`Unknown option in "${args.join(' ')}". Use npm start, or npm start -- --once to exit after the demo.`)
  process.exit(2)
}
// Exit handlers, ours and Miniflare's, end anvil and workerd. A signal alone would skip them.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => process.exit(130))

console.log("Starting two chains with Hyperlane's contracts, and building the Worker…")
const [devnet, bundle] = await Promise.all([startDevnet(), bundleWorker()])
const { alpha, beta, validators } = devnet
const ism = await beta.staticIsm(
  'MessageIdMultisig',
  validators.map(({ address }) => address),
  2,
)
const recipient = await beta.recipientWith(ism)
const relayer = await devnet.fundedKey()

const worker = await startWorkerd({
  bundle,
  config: {
    chains: { alpha: alpha.config, beta: beta.config },
    relayer: {
      routes: [{ origin: 'alpha', destination: 'beta', sender: OWNER, recipient: recipient.address }],
      startBlock: { alpha: 0 },
    },
  },
  secrets: { PRIVATE_KEY: relayer.key },
  outbound: devnet.outbound,
  onLog(record: LogRecord) {
    if (record.level === 'warn' || record.level === 'error') console.error(JSON.stringify(record))
  },
})

const undelivered = new Map<Hex, string>()
const inTurn = createTurns()

const send = (text: string) =>
  inTurn(async () => {
    const { id } = await alpha.dispatch(beta.domain, recipient.address, { body: stringToHex(text) })
    undelivered.set(id, text)
    console.log(`sent       ${id}  ${JSON.stringify(text)}`)
    return id
  })

/** Delivery is read from beta's Mailbox, not taken from the Worker. */
const tick = () =>
  inTurn(async () => {
    await devnet.sign()
    await worker.tick()
    for (const [id, text] of undelivered) {
      if (!(await beta.delivered(id))) continue
      undelivered.delete(id)
      console.log(`delivered  ${id}  ${JSON.stringify(text)}`)
    }
  })

for (const text of GREETINGS) await send(text)
for (let ticks = 0; ticks < MAX_DEMO_TICKS && undelivered.size > 0; ticks++) await tick()
console.log(
  `${GREETINGS.length - undelivered.size} of ${GREETINGS.length} messages delivered through a 2-of-3 multisig ISM.`,
)

if (args.includes('--once')) {
  await Promise.all([worker.stop(), devnet.stop()])
  process.exit(undelivered.size === 0 ? 0 : 1)
}

console.log(`
alpha      ${alpha.url}  domain ${alpha.domain}  mailbox ${alpha.mailbox.address}
beta       ${beta.url}  domain ${beta.domain}  mailbox ${beta.mailbox.address}
route      ${OWNER} on alpha to ${recipient.address} on beta
ISM        ${ism}
relayer    ${relayer.address}
${validators.map(({ address, location }) => `validator  ${address}  ${location}`).join('\n')}
status     ${worker.url}status

The Worker ticks every ${TICK_MS / 1000} s. Ctrl-C stops everything. To send another message:
  curl -d 'hello again' ${await startSendServer(send)}
`)
for (;;) {
  await sleep(TICK_MS)
  await tick()
}
