import { fork } from 'node:child_process';
import { JobError } from '../../errors/job-error.js';
import type { Health } from '../../metrics/metrics-server.js';
import type { RunFlags } from '../flags.js';
import type { WorkerHandle } from './local-worker.js';

export type ToChild = { load: { job: string; flags: RunFlags } } | 'run' | 'stop' | 'health';
export type FromChild = 'listening' | { health: Health } | { failure: string };

const HEALTH_TIMEOUT_MS = 5000;
/** Most of what a task allocates dies young, and a larger nursery saves a tenth of the processor time. */
const V8_FLAGS = ['--max-semi-space-size=32'];

/** A worker in a child process. It loads the job at once, and ends by itself if this process is killed. */
export function childWorker(job: string, flags: RunFlags): WorkerHandle {
  const child = fork(new URL('./child-main.js', import.meta.url), { execArgv: [...V8_FLAGS, ...process.execArgv] });
  const waiting: ((health: Health) => void)[] = [];
  let failure: string | undefined;
  const listening = new Promise<void>((resolve) => {
    child.on('message', (message: FromChild) => {
      if (message === 'listening') resolve();
      else if ('health' in message) waiting.shift()?.(message.health);
      else failure = message.failure;
    });
  });
  const exited = new Promise<string | number>((resolve) =>
    child.once('close', (code, signal) => resolve(signal ?? code ?? 0)),
  );
  // A child that has exited is reported by `run`.
  const send = (message: ToChild): void => void listening.then(() => child.send(message, () => {}));
  send({ load: { job, flags } });
  return {
    async run(stop) {
      send(stop.aborted ? 'stop' : 'run');
      stop.addEventListener('abort', () => send('stop'));
      const status = await exited;
      if (status !== 0) throw new JobError(failure ?? `A worker process ended with ${status}.`);
    },
    health: () =>
      new Promise((resolve, reject) => {
        waiting.push(resolve);
        send('health');
        setTimeout(reject, HEALTH_TIMEOUT_MS, new Error('no answer')).unref();
      }),
  };
}
