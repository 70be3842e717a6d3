import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import { connect } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'

export const hasRedis = spawnSync('redis-server', ['--version']).status === 0
if (!hasRedis) console.warn('redis-server is not installed, so the Upstash tests are skipped.')

const TOKEN = 'upstash-token-marker'

/** Reads one RESP value at `at`, and says where it ends. Undefined if it is not all there yet. */
function parse(buffer, at = 0) {
  const lineEnd = buffer.indexOf('\r\n', at)
  if (lineEnd < 0) return undefined
  const [kind, line] = [String.fromCharCode(buffer[at]), buffer.toString('utf8', at + 1, lineEnd)]
  let end = lineEnd + 2
  if (kind === '-') return { value: new Error(line), end }
  if (kind === '+' || kind === ':') return { value: kind === ':' ? Number(line) : line, end }
  if (line === '-1') return { value: null, end }
  if (kind === '$') {
    const stop = end + Number(line)
    return buffer.length < stop + 2 ? undefined : { value: buffer.toString('utf8', end, stop), end: stop + 2 }
  }
  const value = []
  while (value.length < Number(line)) {
    const item = parse(buffer, end)
    if (!item) return undefined
    value.push(item.value)
    end = item.end
  }
  return { value, end }
}

/**
 * A real redis-server behind Upstash's REST protocol, on loopback. `env` has the two bindings, `answer` serves a Worker's
 * request without the network, and `rules.request` may answer in its place.
 */
export async function startUpstash() {
  const folder = mkdtempSync(join(tmpdir(), 'redis-'))
  const path = join(folder, 'socket')
  const redis = spawn('redis-server', ['--port', '0', '--unixsocket', path, '--save', '', '--dir', folder])
  await new Promise((resolve) =>
    createInterface(redis.stdout).on('line', (line) => /ready to accept/i.test(line) && resolve()),
  )

  async function command(...words) {
    const socket = connect(path)
    socket.write(
      `*${words.length}\r\n${words.map((word) => `$${Buffer.byteLength(String(word))}\r\n${word}\r\n`).join('')}`,
    )
    let received = Buffer.alloc(0)
    for await (const chunk of socket) {
      received = Buffer.concat([received, chunk])
      const reply = parse(received)
      if (reply) return reply.value
    }
  }

  const rules = {}
  const commands = []
  async function answer(request) {
    if (request.headers.get('authorization') !== `Bearer ${TOKEN}`) {
      return Response.json({ error: 'WRONGPASS invalid or missing auth token' }, { status: 401 })
    }
    const words = await request.json()
    commands.push(words)
    const special = await rules.request?.(words)
    if (special) return special
    const result = await command(...words)
    return result instanceof Error
      ? Response.json({ error: result.message }, { status: 400 })
      : Response.json({ result })
  }

  const server = createServer(async (incoming, outgoing) => {
    const init = {
      method: 'POST',
      headers: { authorization: incoming.headers.authorization },
      body: await text(incoming),
    }
    const response = await answer(new Request('http://shim/', init))
    outgoing.writeHead(response.status).end(await response.text())
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')

  return {
    env: { UPSTASH_REDIS_REST_URL: `http://127.0.0.1:${server.address().port}`, UPSTASH_REDIS_REST_TOKEN: TOKEN },
    answer,
    command,
    commands,
    rules,
    async stop() {
      server.closeAllConnections()
      server.close()
      redis.kill()
      await once(redis, 'exit')
      rmSync(folder, { recursive: true, force: true })
    },
  }
}
