import { readFileSync } from 'node:fs'
import solc from 'solc'
import { bundleWorker } from '../../devnet/bundle.ts'

function compile(path) {
  const input = {
    language: 'Solidity',
    sources: { [path]: { content: readFileSync(path, 'utf8') } },
    settings: { evmVersion: 'cancun', outputSelection: { '*': { '*': ['abi', 'evm.bytecode.object'] } } },
  }
  const { errors = [], contracts } = JSON.parse(solc.compile(JSON.stringify(input)))
  const failure = errors.find((error) => error.severity === 'error')
  if (failure) throw new Error(failure.formattedMessage)
  return Object.fromEntries(
    Object.entries(contracts[path]).map(([name, { abi, evm }]) => [
      name,
      { abi, bytecode: `0x${evm.bytecode.object}` },
    ]),
  )
}

/** Builds once what every chain-level test needs. */
export default async function setup(project) {
  const bundle = bundleWorker(['test/support/worker.ts', '--env='])
  project.provide('contracts', compile('contracts/test/Recipients.sol'))
  project.provide('bundle', await bundle)
}
