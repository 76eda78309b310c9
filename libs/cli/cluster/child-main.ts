/** The entry point of a worker process that `--workers` starts. It answers its parent's calls on a `WorkerHandle`. */
import { describeFailure, exitWhenDone } from '../terminal.js';
import type { FromChild, ToChild } from './child-worker.js';
import { localWorker } from './local-worker.js';
import type { WorkerHandle } from './worker-handle.js';

const stop = new AbortController();
const send = (message: FromChild): Promise<unknown> => new Promise((sent) => process.send?.(message, sent));

// A terminal sends its signal to the children too, and the parent passes one on as well.
for (const name of ['SIGTERM', 'SIGINT']) process.on(name, () => stop.abort());
process.on('disconnect', () => process.exit(1));

function serve(): Promise<void> {
  return new Promise((resolve, reject) => {
    let worker: Promise<WorkerHandle>;
    process.on('message', (message: ToChild) => {
      if (message === 'stop') {
        stop.abort();
      } else if (message === 'run') {
        worker.then((loaded) => loaded.run(stop.signal)).then(resolve, reject);
      } else if ('job' in message) {
        worker = localWorker(message.job, message.flags);
        worker.catch(reject);
      } else {
        worker.then(async (loaded) => send({ id: message.id, result: await loaded[message.call]() })).catch(reject);
      }
    });
    void send('listening');
  });
}

await exitWhenDone(() =>
  serve().catch(async (error) => {
    process.exitCode = 1;
    await send({ failure: describeFailure(error) });
  }),
);
