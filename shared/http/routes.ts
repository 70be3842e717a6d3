import type { MiddlewareHandler } from 'hono'
import { Hono } from 'hono/tiny'
import { timingSafeEqual } from 'hono/utils/buffer'
import { ConfigError, LanekeeperError } from '../errors.ts'
import { type Env, textBinding } from '../runtime/bindings.ts'
import { RequestError, readJsonBody } from './request.ts'

export interface Route {
  method: 'GET' | 'POST'
  path: string
  answer(
    env: Env,
    request: { params: Record<string, string>; body(): Promise<Record<string, unknown>> },
  ): Promise<object>
}

interface Handlers {
  publicReads: boolean
  healthy(env: Env): Promise<boolean>
  /** All are behind the token. */
  routes: readonly Route[]
}

export function createRoutes({ publicReads, healthy, routes }: Handlers) {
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

  const app = new Hono<{ Bindings: Env }>().get('/health', async (context) => {
    // Open to anyone, so it does not say what is wrong.
    const ok = await healthy(context.env).catch(() => false)
    return context.json({ ok }, ok ? 200 : 503)
  })
  for (const { method, path, answer } of routes) {
    app.on(method, path, guard, async (context) => {
      const request = { params: context.req.param(), body: () => readJsonBody(context.req.raw) }
      return context.json(await answer(context.env, request))
    })
  }
  const listing = ['GET /health', ...routes.map(({ method, path }) => `${method} ${path}`)].join(', ')
  return app
    .notFound((context) => context.json({ error: `The routes are ${listing}.` }, 404))
    .onError((error, context) => {
      // Only our own errors are known to hold no secret.
      if (!(error instanceof LanekeeperError)) return context.json({ error: 'The request failed unexpectedly.' }, 500)
      const status = error instanceof RequestError ? error.status : error instanceof ConfigError ? 500 : 503
      return context.json({ error: error.message }, status)
    })
}
