import { once } from 'node:events';
import { JobError } from '../../errors/job-error.js';
import type { Health } from '../../metrics/metrics-server.js';
import { inTime } from '../../run/runner.js';
import type { RunFlags } from '../flags.js';
import { listen } from '../listen.js';
import { serviceLogger, showProgress, stopSignal } from '../terminal.js';
import { childWorker } from './child-worker.js';
import type { WorkerHandle } from './worker-handle.js';

export async function runCluster(job: string, flags: RunFlags): Promise<void> {
  const signal = stopSignal();
  const count = flags.workers ?? 1;
  // A parent of workers loads neither the job nor the clients, which leaves the cores to its children as they start.
  const workers =
    count === 1
      ? [await (await import('./local-worker.js')).localWorker(job, flags)]
      : Array.from({ length: count }, () => childWorker(job, flags));
  const logger = serviceLogger(await workers[0].app());
  const health = (): Promise<Health[]> => Promise.all(workers.map((worker) => worker.health()));
  if (flags.http) {
    const { metricsHandler } = await import('../../metrics/metrics-server.js');
    logger.info(`Serving metrics at ${await listen(flags.http, metricsHandler(health))}/metrics`);
  }
  if (flags.from === '-' && count > 1) throw new JobError('With --workers, --from needs a file.');
  await Promise.race([workers[0].restore(), signal.aborted || once(signal, 'abort')]);
  // One does it first, so that they do not fence each other over it.
  if (count > 1 && !signal.aborted) await workers[0].prepare();
  if (process.stderr.isTTY) setInterval(() => health().then(showCounts, () => {}), 1000);
  await runAll(workers, signal);
  logger.info(signal.aborted || !flags.bounded ? 'Stopped' : 'The bounded job has ended');
}

/** When one worker fails, the others commit and stop. */
async function runAll(workers: readonly WorkerHandle[], signal: AbortSignal): Promise<void> {
  const failed = new AbortController();
  const stop = AbortSignal.any([signal, failed.signal]);
  const runs = Promise.all(workers.map((worker) => worker.run(stop).catch((error) => failed.abort(error))));
  await inTime(runs, stop).catch((overdue) => failed.abort(overdue));
  failed.signal.throwIfAborted();
}

function showCounts(workers: readonly Health[]): void {
  const totals = new Map<string, number>();
  const metrics = workers.flatMap((worker) => worker.metrics) as {
    name: string;
    values: { labels: { stage: string }; value: number }[];
  }[];
  for (const { labels, value } of metrics
    .filter(({ name }) => name === 'headrace_records_in_total')
    .flatMap(({ values }) => values)) {
    totals.set(labels.stage, (totals.get(labels.stage) ?? 0) + value);
  }
  showProgress(
    `records in: ${[...totals].map(([stage, total]) => `${stage} ${total.toLocaleString('en')}`).join(', ')}`,
  );
}
