import { Hono } from 'hono'
import { mount } from 'hono/mount'
import { createWorker } from 'lanekeeper'
import config from '../lanekeeper.config.ts'

interface Env {
  /** Lanekeeper's keys start with "lanekeeper:", so the app can keep its own in the same namespace. */
  STATE: KVNamespace
}

const NIGHTLY = '0 3 * * *'

const lanekeeper = createWorker(config)

const app = new Hono<{ Bindings: Env }>()
app.get('/', async (context) => context.json({ lastNightlyRun: await context.env.STATE.get('nightly') }))
app.all('/lanekeeper/*', mount(lanekeeper.fetch))

export default {
  fetch: app.fetch,

  // Each trigger in wrangler.toml fires on its own, and names itself.
  async scheduled(controller, env) {
    if (controller.cron === NIGHTLY) await env.STATE.put('nightly', new Date(controller.scheduledTime).toISOString())
    else await lanekeeper.scheduled(controller, env)
  },
} satisfies ExportedHandler<Env>
