import { globSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { runInNewContext } from 'node:vm'
import type { Abi, Hex } from 'viem'
import { cached } from '../shared/collections.ts'

export interface Artifact {
  abi: Abi
  bytecode: Hex
}

const FACTORIES = fileURLToPath(
  new URL('../node_modules/@hyperlane-xyz/core/dist/typechain/factories', import.meta.url),
)
const artifacts = new Map<string, Artifact>()

/** A published Hyperlane contract. Its factory module imports ethers, so only the two constants in it are evaluated. */
export const hyperlaneArtifact = (name: string): Artifact =>
  cached(artifacts, name, () => {
    const [file] = globSync(`contracts/**/${name}__factory.js`, { cwd: FACTORIES })
    if (!file) throw new Error(`@hyperlane-xyz/core has no contract ${name}. Check the name, or run npm ci.`)
    const source = readFileSync(`${FACTORIES}/${file}`, 'utf8')
    const constants = source.slice(source.indexOf('const _abi'), source.search(/^(const isSuperArgs|export class)/m))
    return JSON.parse(runInNewContext(`${constants}; JSON.stringify({ abi: _abi, bytecode: _bytecode })`))
  })

/** viem carries Multicall3's creation code but does not export it. */
export async function multicall3CreationCode(): Promise<Hex> {
  const constants = await import(new URL('../node_modules/viem/_esm/constants/contracts.js', import.meta.url).href)
  return constants.multicall3Bytecode
}
