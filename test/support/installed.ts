import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { afterAll, beforeAll } from 'vitest'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))
export const run = promisify(execFile)

/** The Node that a user has, which may be older than the one that this project's scripts run on. */
export const USERS_NODE =
  process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .map((folder) => join(folder, 'node'))
    .find(existsSync) ?? process.execPath

/**
 * A folder outside the checkout with the tarball of `npm pack` unpacked in node_modules. To stay offline it links,
 * where npm would download, just the packages that the tarball depends on. It needs `npm run build`.
 */
export function useInstalledPackage() {
  const installed = {}
  beforeAll(async () => {
    const folder = mkdtempSync(join(tmpdir(), 'lanekeeper-user-'))
    const home = join(folder, 'node_modules/lanekeeper')
    installed.folder = folder
    const pack = ['pack', '--ignore-scripts', '--offline', '--silent', '--pack-destination', folder]
    const tarball = join(folder, (await run('npm', pack, { cwd: ROOT })).stdout.trim())
    mkdirSync(home, { recursive: true })
    await run('tar', ['-xzf', tarball, '-C', home, '--strip-components=1'])
    const manifest = JSON.parse(readFileSync(join(home, 'package.json'), 'utf8'))
    for (const name of Object.keys(manifest.dependencies)) {
      mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true })
      symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name))
    }
    Object.assign(installed, { home, tarball, manifest })
  })
  afterAll(() => installed.folder && rmSync(installed.folder, { recursive: true, force: true }))
  return installed
}
