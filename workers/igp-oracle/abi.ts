import { parseAbi } from 'viem'

/** GasOracleGuard takes the same `setRemoteGasDataConfigs`. */
export const oracleAbi = parseAbi([
  'function owner() view returns (address)',
  'function remoteGasData(uint32 remoteDomain) view returns (uint128 tokenExchangeRate, uint128 gasPrice)',
  'function setRemoteGasDataConfigs((uint32 remoteDomain, uint128 tokenExchangeRate, uint128 gasPrice)[] configs)',
])

export const paymasterAbi = parseAbi([
  'function destinationGasConfigs(uint32 remoteDomain) view returns (address gasOracle, uint96 gasOverhead)',
  'function beneficiary() view returns (address)',
  'function claim()',
])
