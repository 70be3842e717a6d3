import type { MiddlewareHandler } from 'hono'
import { Hono } from 'hono/tiny'
import { timingSafeEqual } from 'hono/utils/buffer'
import { ConfigError } from '../errors.ts'
import { type Env, textBinding } from '../runtime/bindings.ts'

interface Handlers {
  publicReads: boolean
  run(env: Env): Promise<object>
  status(env: Env): Promise<{ ok: boolean }>
}

export function createRoutes({ publicReads, run, status }: Handlers) {
  const guard: MiddlewareHandler<{ Bindings: Env }> = async (context, next) => {
    const token = textBinding(context.env, 'API_TOKEN')
    const reading = context.req.method !== 'POST'
    if (reading && (publicReads || token === undefined)) return next()
    if (token === undefined) {
      return context.json({ error: 'POST routes are off. Turn them on with: wrangler secret put API_TOKEN' }, 403)
    }
    const given = /^Bearer +(.+)$/i.exec(context.req.header('authorization') ?? '')?.[1] ?? ''
    if (await timingSafeEqual(token, given)) return next()
    context.header('www-authenticate', 'Bearer')
    return context.json({ error: 'Send the header Authorization: Bearer <API_TOKEN>.' }, 401)
  }

  return new Hono<{ Bindings: Env }>()
    .get('/health', async (context) => {
      // Open to anyone, so it does not say what is wrong.
      const { ok } = await status(context.env).catch(() => ({ ok: false }))
      return context.json({ ok }, ok ? 200 : 503)
    })
    .get('/status', guard, async (context) => context.json(await status(context.env)))
    .post('/run', guard, async (context) => context.json(await run(context.env)))
    .notFound((context) => context.json({ error: 'The routes are GET /health, GET /status and POST /run.' }, 404))
    .onError((error, context) =>
      context.json({ error: error instanceof ConfigError ? error.message : 'The request failed unexpectedly.' }, 500),
    )
}
