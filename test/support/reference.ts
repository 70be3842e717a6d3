import { existsSync, readFileSync } from 'node:fs'

// Other people's data stays outside the repository. Tests that need it skip where it is absent.
const locate = (path) => new URL(`../../../shared/${path}`, import.meta.url)

export const hasReference = (path) => existsSync(locate(path))
export const readReference = (path) => JSON.parse(readFileSync(locate(path), 'utf8'))
