import { fork } from 'node:child_process';
import { JobError } from '../../errors/job-error.js';
import type { RunFlags } from '../flags.js';
import type { WorkerHandle } from './worker-handle.js';

type Call = Exclude<keyof WorkerHandle, 'run'>;
export type ToChild = { job: string; flags: RunFlags } | { id: number; call: Call } | 'run' | 'stop';
export type FromChild = 'listening' | { id: number; result: unknown } | { failure: string };

const HEALTH_TIMEOUT_MS = 5000;
/** Most of what a task allocates dies young, and a larger nursery saves a tenth of the processor time. */
const V8_FLAGS = ['--max-semi-space-size=32'];
/** Left alone, glibc raises this limit and then keeps freed fetch buffers, which adds a tenth to a busy worker's memory. */
const MALLOC = { MALLOC_MMAP_THRESHOLD_: '131072' };

/** A worker in a child process. It loads the job at once, and ends by itself if this process is killed. */
export function childWorker(job: string, flags: RunFlags): WorkerHandle {
  const child = fork(new URL('./child-main.js', import.meta.url), {
    execArgv: [...V8_FLAGS, ...process.execArgv],
    env: { ...MALLOC, ...process.env },
  });
  const waiting = new Map<number, (outcome: unknown) => void>();
  let calls = 0;
  let failure: string | undefined;
  let ended: JobError | undefined;
  const listening = new Promise<void>((resolve) => {
    child.on('message', (message: FromChild) => {
      if (message === 'listening') resolve();
      else if ('failure' in message) failure = message.failure;
      else waiting.get(message.id)?.(message.result);
    });
  });
  const exited = new Promise<void>((resolve) =>
    child.once('close', (code, signal) => {
      ended = new JobError(failure ?? `A worker process ended with ${signal ?? code}.`);
      for (const settle of waiting.values()) settle(ended);
      resolve();
    }),
  );
  // That a child has exited is reported by the call that waits for it.
  const send = (message: ToChild): void => void listening.then(() => child.send(message, () => {}));
  const ask = async <T>(call: Call, timeout?: number): Promise<T> => {
    const id = calls++;
    const outcome = await new Promise((settle) => {
      if (ended !== undefined) return settle(ended);
      waiting.set(id, settle);
      send({ id, call });
      if (timeout !== undefined) setTimeout(settle, timeout, new Error('no answer')).unref();
    });
    waiting.delete(id);
    if (outcome instanceof Error) throw outcome;
    return outcome as T;
  };
  send({ job, flags: { ...flags, typed: process.argv.slice(2) } });
  return {
    app: () => ask('app'),
    restore: () => ask('restore'),
    prepare: () => ask('prepare'),
    health: () => ask('health', HEALTH_TIMEOUT_MS),
    async run(stop) {
      if (stop.aborted) send('stop');
      stop.addEventListener('abort', () => send('stop'));
      send('run');
      await exited;
      if (child.exitCode !== 0) throw ended;
    },
  };
}
