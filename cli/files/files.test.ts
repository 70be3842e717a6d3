// biome-ignore-all lint/suspicious/noTemplateCurlyInString: that is how a .env file names another variable
import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { folderWith } from '../../test/support/cli.ts'
import { parseData } from './data.ts'
import { fileStore } from './file-store.ts'
import { decodeText } from './text.ts'
import { parseVariables } from './variables.ts'

const utf16 = (text) => Buffer.from(text, 'utf16le')

test.each([
  ['a byte-order mark', Buffer.from('\uFEFFa: é\nb: 2\n')],
  ['CRLF', Buffer.from('a: é\r\nb: 2\r\n')],
  ['CR', Buffer.from('a: é\rb: 2\r')],
  ['UTF-16', utf16('\uFEFFa: é\r\nb: 2\r\n')],
  ['UTF-16, big-endian', utf16('\uFEFFa: é\nb: 2\n').swap16()],
  ['UTF-16 without a mark', utf16('a: é\nb: 2\n')],
  ['UTF-16, big-endian, without a mark', utf16('a: é\nb: 2\n').swap16()],
])('text with %s reads as clean text', (_, bytes) => {
  expect(decodeText(bytes, 'file')).toBe('a: é\nb: 2\n')
})

test('a code page, or UTF-16 appended to UTF-8, is named and not guessed at', () => {
  expect(() => decodeText(Buffer.from('a: 1\nb: é', 'latin1'), 'f.yaml')).toThrow(/f.yaml, line 2.*Save it as UTF-8/)
  expect(() => decodeText(Buffer.concat([Buffer.from('A=1\n'), utf16('B=2\n')]), 'f')).toThrow('mixes encodings')
})

test('no number loses a digit, in YAML or JSON', async () => {
  const property = fc.property(fc.bigInt(0n, 2n ** 256n), fc.integer({ min: 0, max: 256 }), (value, shift) => {
    const whole = value >> BigInt(shift)
    const hex = `0x${whole.toString(16).padStart(40, '0')}`
    const yaml = parseData(`whole: ${whole}\nhex: ${hex}\npart: 0.${whole}1`, 'f.yaml')
    const json = parseData(`{"whole": ${whole}, "hex": "${hex}", "part": 0.${whole}1}`, 'f.json')
    expect([BigInt(yaml.whole), yaml.hex, yaml.part]).toEqual([whole, hex, `0.${whole}1`])
    expect(json).toEqual(yaml)
  })
  await fc.assert(property)
  expect(parseData('a: 1e21\nb: 31337.0\nc: -5\nd: 007', 'f.yaml')).toEqual({
    a: `1${'0'.repeat(21)}`,
    b: 31337,
    c: -5,
    d: '007',
  })
})

test('JSON may have comments, tabs and trailing commas, and YAML anchors and document marks', () => {
  const json = '// mine\n{\n\t"url": "https://a.test/*x*/,]", /* b */\n\t"list": [1, 2,],\n}'
  expect(parseData(json, 'f.json')).toEqual({ url: 'https://a.test/*x*/,]', list: [1, 2] })
  expect(parseData('---\na: &x {n: 1}\nb: {<<: *x, m: 2}\n---\n', 'f.yml')).toEqual({ a: { n: 1 }, b: { n: 1, m: 2 } })
})

test.each([
  ['f.json', '{"a": "SECRET",\n"a": 2}', /line 2.*given twice/],
  ['f.json', '{"a": 1\n"b": "SECRET"}', /line 2.*not valid JSON/],
  ['f.json', "{'a': SECRET}", /double quotes/],
  ['f.json', '["SECRET"]', /must hold an object/],
  ['f.yaml', 'a:\n\tb: SECRET', /line 2.*tab/],
  ['f.yaml', 'a: SECRET\nsender: *', /line 2.*in quotes/],
  ['f.yaml', 'a: *SECRET', /in quotes/],
  ['f.yaml', 'a: SECRET\n---\nb: 2', /several documents/],
  ['f.yaml', '# SECRET', /is empty/],
])('%s holding %j is refused without being quoted', (name, text, cause) => {
  expect(() => parseData(text, name)).toThrow(cause)
  expect(() => parseData(text, name)).not.toThrow('SECRET')
})

test('variables may be quoted, exported, spaced and commented', () => {
  const text =
    '# keys\n\nexport A = "1 # 2" # c\n  B=\'x\'\nC=y # c\nEMPTY=\nD: z\nPEM="a\nb"\nURL=https://a.test/?k=${A}'
  const variables = { A: '1 # 2', B: 'x', C: 'y', EMPTY: '', D: 'z', PEM: 'a\nb', URL: 'https://a.test/?k=${A}' }
  expect(parseVariables(text, 'f')).toEqual(variables)
  expect(parseVariables("A=1\nB=${A}${OUT}\nC='${A}'", 'f', { OUT: '2' })).toEqual({ A: '1', B: '12', C: '${A}' })
})

test.each(['PRIVATE_KEY SECRET', 'SECRET', 'KEY="SECRET', 'KEY=“SECRET”', 'KEY="SECRET\nB="b"'])(
  'the line %j is an error',
  (line) => {
    const parse = () => parseVariables(`A=1\n\n${line}\n`, '.dev.vars')
    expect(parse).toThrow('.dev.vars, line 3')
    expect(parse).not.toThrow('SECRET')
  },
)

test('the file store keeps keys apart, and a reader never sees half a write', async () => {
  const folder = join(folderWith(), 'state')
  const store = fileStore(folder)
  expect(await store.get('a:b')).toBeNull()
  const keys = ['a:b', 'a+b', 'a/b', '../a', `${'k'.repeat(400)}1`, `${'k'.repeat(400)}2`]
  for (const key of keys) await store.put(key, key)
  expect(await Promise.all(keys.map(store.get))).toEqual(keys)

  const values = ['1', '2'].map((digit) => digit.repeat(2_000_000))
  await store.put('a:b', values[0])
  let writing = true
  const writes = Promise.all([...values, ...values].map((value) => store.put('a:b', value))).finally(() => {
    writing = false
  })
  while (writing) expect(values.includes(await store.get('a:b'))).toBe(true)
  await writes
  expect(readdirSync(folder)).toHaveLength(keys.length)
})

test('a file store that cannot be read says so, and is not taken for an empty one', async () => {
  const path = join(folderWith(), 'state')
  writeFileSync(path, 'a file')
  await expect(fileStore(path).get('a')).rejects.toThrow('ENOTDIR')
})
