/** The entry point of a worker process that `--workers` starts. */
import { loadJob } from '../load-job.js';
import { describeFailure, exitWhenDone } from '../terminal.js';
import type { FromChild, ToChild } from './child-worker.js';
import { localWorker, type WorkerHandle } from './local-worker.js';

const stop = new AbortController();
const send = (message: FromChild): Promise<unknown> => new Promise((sent) => process.send?.(message, sent));

// A terminal sends its signal to the children too, and the parent passes one on as well.
for (const name of ['SIGTERM', 'SIGINT']) process.on(name, () => stop.abort());
process.on('disconnect', () => process.exit(1));

function serve(): Promise<void> {
  return new Promise((resolve, reject) => {
    let worker: Promise<WorkerHandle>;
    let running = false;
    process.on('message', (message: ToChild) => {
      if (typeof message === 'object') {
        worker = loadJob(message.load.job).then(({ plan }) => localWorker(plan, message.load.flags));
        worker.catch(reject);
      } else if (message === 'health') {
        worker.then(async (loaded) => send({ health: await loaded.health() })).catch(reject);
      } else if (message === 'run') {
        running = true;
        worker.then((loaded) => loaded.run(stop.signal)).then(resolve, reject);
      } else if (running) stop.abort();
      else resolve();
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
