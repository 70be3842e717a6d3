// A Worker in workerd has its requests answered by the test. This holds one that runs on Node to the same.
const { fetch } = globalThis

globalThis.fetch = (input, init) => {
  const { hostname } = new URL(input.url ?? input)
  if (hostname === '127.0.0.1' || hostname === 'localhost') return fetch(input, init)
  return Promise.reject(new Error(`Tests stay on this machine, and ${hostname} is not mocked.`))
}
