#!/usr/bin/env node
import { runCli } from './program.ts'

// A reader that has left, as `head` does, must not stop a tick between sending and saving.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined)

const { stdin, stdout, stderr, env } = process
process.exitCode = await runCli(process.argv.slice(2), { cwd: process.cwd(), env, stdin, stdout, stderr })

// A config is code, and may have left a timer or a socket open.
await Promise.all([stdout, stderr].map((stream) => new Promise((flushed) => stream.write('', flushed))))
process.exit()
