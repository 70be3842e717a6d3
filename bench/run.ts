import { availableParallelism, cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { measureCpu, SCENES } from './cpu.ts'
import { burst, oneMore, quietDay, tightBurst } from './work.ts'

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    'ours-only': { type: 'boolean' },
    profile: { type: 'boolean' },
    only: { type: 'string', default: '' },
    runs: { type: 'string', default: '5' },
  },
})
const megabytes = (bytes?: number) => (bytes === undefined ? 'not measured' : `${(bytes / 2 ** 20).toFixed(0)} MB`)
const millions = (gas: bigint) => `${(Number(gas) / 1e6).toFixed(2)} M`
const row = (work: string, ours: string, official = '') =>
  console.log(`${work.padEnd(34)}${ours.padEnd(62)}${official}`)

async function medianBurst(count: number, runs: number) {
  const results = []
  while (results.length < runs) results.push(await burst('ours', count))
  results.sort((a, b) => a.seconds - b.seconds)
  const range = [results[0], results.at(-1)].map((result) => result?.seconds.toFixed(1)).join(' to ')
  return { ...(results[Math.floor(runs / 2)] as (typeof results)[number]), range }
}

const PARTS: Record<string, () => Promise<void>> = {
  async burst() {
    const ours = await medianBurst(100, Number(flags.runs))
    const theirs = flags['ours-only'] ? undefined : await burst('official', 100)
    const both = (work: string, show: (result: NonNullable<typeof theirs>) => string, note = '') =>
      row(work, show(ours) + note, theirs && show(theirs))
    both(
      'Burst of 100',
      ({ seconds }) => `${seconds.toFixed(1)} s`,
      ` (${ours.range})${theirs ? `, ${(theirs.seconds / ours.seconds).toFixed(0)} times faster` : ''}`,
    )
    both('  RPC use', ({ rpcRequests, rpcCalls }) => `${rpcRequests} requests, ${rpcCalls} calls`)
    both('  Gas', ({ gas }) => millions(gas), theirs ? `, ${100n - (100n * ours.gas) / theirs.gas}% less` : '')
    const { memory } = await burst('ours', 100, { watchHeap: true })
    row('  Memory', `${megabytes(memory)} of heap`, theirs && `${megabytes(theirs.memory)} resident`)
    const large = await medianBurst(1000, 1)
    const times = (of: 'seconds' | 'rpcRequests') => `${(large[of] / ours[of]).toFixed(1)} times`
    row(
      'Burst of 1,000',
      `${large.seconds.toFixed(1)} s (${times('seconds')}), ${large.rpcRequests} RPC requests (${times('rpcRequests')})`,
    )
  },

  async message() {
    const show = ({ rpcRequests, checkpoints }: { rpcRequests: number; checkpoints: number }) =>
      `${rpcRequests} RPC requests, ${checkpoints} checkpoints`
    const ours = await oneMore('ours')
    const theirs = flags['ours-only'] ? undefined : await oneMore('official')
    row(
      'One more message',
      `${show(ours)}${'next' in ours ? `; ${ours.next} in the next tick` : ''}`,
      theirs && show(theirs),
    )
    if (theirs && 'idlePerMinute' in theirs) row('Idle, two chains', '', `${theirs.idlePerMinute} requests a minute`)
    const { delivered, rpcRequests, checkpoints, otherFiles } = await tightBurst()
    row(
      '100 under 1-of-2, 50 requests',
      `${delivered} in one tick, with ${rpcRequests + checkpoints + otherFiles} requests`,
    )
  },

  async day() {
    for (const [work, strangers] of [
      ['An idle day', 0],
      ["A day of others' messages", 1],
    ] as const) {
      const { mostRequests, writes } = await quietDay(strangers)
      row(work, `at most ${mostRequests} requests a tick, ${writes} KV writes`)
    }
  },

  async cpu() {
    for (const name of (Object.keys(SCENES) as (keyof typeof SCENES)[]).filter((each) => each.includes(flags.only))) {
      const { cold, warm } = await measureCpu(name)
      row(`CPU: ${name}`, `${cold.ms.toFixed(1)} ms cold, ${warm.ms.toFixed(1)} ms warm`)
      if (flags.profile)
        console.log(
          cold.inclusive
            .slice(0, 40)
            .map(([fn, ms]) => `${fn} ${ms.toFixed(1)}`)
            .join(', '),
        )
    }
  },
}

const unknown = positionals.find((name) => !PARTS[name])
if (unknown || !(Number(flags.runs) >= 1)) {
  console.error(
    `Use: npm run bench -- [${Object.keys(PARTS).join('] [')}] [--ours-only] [--profile] [--only CPU_SCENE] [--runs N]`,
  )
  process.exit(2)
}
for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => process.exit(130))

console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}\n`)
row('Work', 'Lanekeeper', flags['ours-only'] ? '' : 'Official TypeScript relayer')
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) await PARTS[name]?.()
process.exit(0)
