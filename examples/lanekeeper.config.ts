import { defineConfig } from 'lanekeeper'

// Put your own in its place: `lanekeeper init` writes one. RPC URLs come from the secrets RPC_URLS_<CHAIN>.
export default defineConfig({
  chains: {
    sepolia: { chainId: 11155111, mailbox: '0xfFAEF09B3cd11D9b20d1a19bECca54EEC2884766' },
    basesepolia: { chainId: 84532, mailbox: '0x6966b0E55883d49BFB24539356a2f8A673E02039' },
  },
  relayer: { routes: [] },
})
