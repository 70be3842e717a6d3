import { defineConfig } from './index.ts'

// Replace the chains with your own and add a route. Every setting is in docs/configuration.md.
export default defineConfig({
  // Entries paste from Hyperlane's registry or an agent config. These two are from the registry.
  // RPC URLs come from the secrets RPC_URLS_SEPOLIA and RPC_URLS_BASESEPOLIA, or from rpcUrls here.
  chains: {
    sepolia: {
      chainId: 11155111,
      domainId: 11155111,
      mailbox: '0xfFAEF09B3cd11D9b20d1a19bECca54EEC2884766',
      merkleTreeHook: '0x4917a9746A7B6E0A57159cCb7F5a6744247f2d0d',
      validatorAnnounce: '0xE6105C59480a1B7DD3E4f28153aFdbE12F4CfCD9',
      nativeToken: { symbol: 'ETH', decimals: 18 },
      blocks: { reorgPeriod: 2 },
    },
    basesepolia: {
      chainId: 84532,
      domainId: 84532,
      mailbox: '0x6966b0E55883d49BFB24539356a2f8A673E02039',
      merkleTreeHook: '0x86fb9F1c124fB20ff130C41a79a432F770f67AFD',
      validatorAnnounce: '0x20c44b1E3BeaDA1e9826CFd48BeEDABeE9871cE9',
      nativeToken: { symbol: 'ETH', decimals: 18 },
      blocks: { reorgPeriod: 1 },
    },
  },
  relayer: {
    // Only what is listed here is relayed, and you pay its gas.
    routes: [
      // { origin: 'sepolia', destination: 'basesepolia', sender: '0xYourApp…', recipient: '0xYourApp…' },
    ],
  },
})
