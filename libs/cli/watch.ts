/** Runs a job on files again whenever it changes. Each run is a new process, which says what it has read. */
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { watchFile } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { JobError } from '../errors/job-error.js';
import type { RunFlags } from './flags.js';
import { say, stopSignal } from './terminal.js';

const WATCHED = 'HEADRACE_WATCHED';
/** Polling also follows a file that an editor replaces, or that is missing for now. */
const POLL_MS = 200;

/** Present in a run that is being watched. */
export const tellWatcher: ((file: string) => void) | undefined =
  process.env[WATCHED] && process.send ? (file): void => void process.send?.(resolve(file)) : undefined;

export async function watch(job: string, flags: RunFlags): Promise<void> {
  if ([...Object.values(flags.input ?? {}), flags.from].includes('-'))
    throw new JobError('--watch cannot read standard input more than once. Name a file.');
  const stop = stopSignal();
  const watched = new Set<string>();
  let changed = new AbortController();
  const add = (file: string): void => {
    if (file.includes('node_modules') || watched.size === watched.add(file).size) return;
    watchFile(file, { interval: POLL_MS }, (now, before) => now.mtimeMs !== before.mtimeMs && changed.abort(file));
  };
  while (!stop.aborted) {
    changed = new AbortController();
    const over = AbortSignal.any([stop, changed.signal]);
    const child = start().on('message', (file) => add(String(file)));
    const closed = once(child, 'close').then(() => over.aborted || say(`Waiting for ${job} to change.`));
    await once(over, 'abort');
    child.kill('SIGTERM');
    await Promise.race([closed, delay(5000)]);
    child.kill('SIGKILL');
    if (!stop.aborted) say(`\n${changed.signal.reason} has changed.`);
  }
}

function start(): ChildProcess {
  const args = process.argv.slice(2).filter((word) => word !== '--watch');
  return fork(process.argv[1], args, { env: { ...process.env, [WATCHED]: '1' } });
}
