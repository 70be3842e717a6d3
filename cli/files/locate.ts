import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import { dirname, join, resolve } from 'node:path'

/** The nearest `name` in `folder` or above it. */
export function findUpwards(folder: string, name: string): string | undefined {
  if (existsSync(join(folder, name))) return join(folder, name)
  return dirname(folder) === folder ? undefined : findUpwards(dirname(folder), name)
}

/** The folder of a package in the user's project. Its exports may hide package.json from Node's own resolver. */
export const installedPackage = (cwd: string, name: string) => findUpwards(cwd, join('node_modules', name))

/** Shells leave `~` alone in `--registry=~/.hyperlane`, and so does a prompt. */
export const typedPath = (cwd: string, typed: string) => resolve(cwd, typed.replace(/^~(?=$|[/\\])/, homedir))
