/** Starts processes, and sees to it that none outlives the one that started it. */
import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { onPath, ROOT } from './tools.js';

const running = new Set();
const folders = [];
/** Where there is setpriv, a child dies with us even if we are killed outright. */
const TETHER = onPath('setpriv') ? ['setpriv', '--pdeathsig', 'KILL', '--'] : [];

export function cleanUp() {
  for (const child of running) child.kill('SIGKILL');
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}

process.on('exit', cleanUp);
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

export function scratch(parent = process.env.HR_TEST_SCRATCH ?? tmpdir()) {
  folders.push(mkdtempSync(join(parent, 'headrace-')));
  return folders.at(-1);
}

/** `input` is written to standard input, which is then closed; with `input: null` it stays open. */
export function start(command, args, { input = '', env = {}, cwd = ROOT } = {}) {
  const [program, ...rest] = [...TETHER, command, ...args];
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('HEADRACE_'));
  const child = spawn(program, rest, { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  const handle = {
    child,
    stdout: '',
    stderr: '',
    code: undefined,
    exited: new Promise((resolve) => {
      child.on('close', (code, signal) => {
        running.delete(child);
        handle.code = code ?? signal;
        resolve(handle);
      });
    }),
    stop(signal = 'SIGKILL') {
      child.kill(signal);
      return handle.exited;
    },
  };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      handle[stream] += text;
    });
  }
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);
  running.add(child);
  return handle;
}

/** The standard output of a command that must succeed. */
export async function run(command, args, options) {
  const { code, stdout, stderr } = await start(command, args, options).exited;
  if (code !== 0)
    throw new Error(`${command} ${args.join(' ')} ended with ${code}:\n${stderr.slice(-4000)}${stdout.slice(-2000)}`);
  return stdout;
}

export const CLI = join(ROOT, 'dist/cli/main.js');

export function headrace(args, { cli = CLI, node = process.execPath, ...options } = {}) {
  return start(node, [cli, ...args.map(String)], options);
}

/** The first truthy result of `check`. What it throws counts as not yet, and is shown if time runs out. */
export async function until(what, check, { timeout = 90_000, every = 100 } = {}) {
  let last = '';
  for (const deadline = Date.now() + timeout; Date.now() < deadline; await delay(every)) {
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      last = `: ${error.message}`;
    }
  }
  throw new Error(`Gave up waiting until ${typeof what === 'function' ? what() : what}${last}`);
}

/** Below the range that outgoing connections use, so that it stays free while a server restarts. */
export async function freePort() {
  for (;;) {
    const port = 10_000 + Math.floor(Math.random() * 20_000);
    const server = createServer();
    const free = await new Promise((resolve) =>
      server.once('error', () => resolve(false)).listen(port, '127.0.0.1', () => resolve(true)),
    );
    if (free) return new Promise((resolve) => server.close(() => resolve(port)));
  }
}
