import { setTimeout as delay } from 'node:timers/promises';
import { JobError } from '../../errors/job-error.js';
import { type Health, metricsHandler } from '../../metrics/metrics-server.js';
import { LayoutStore } from '../../runtime/job/layout-store.js';
import { prepareJob } from '../../runtime/job/prepare.js';
import type { RunFlags } from '../flags.js';
import { listen } from '../listen.js';
import { loadJob, stageNamed } from '../load-job.js';
import { serviceLogger, showProgress, stopSignal } from '../terminal.js';
import { childWorker } from './child-worker.js';
import { connectSite } from './connect.js';
import { localWorker, startOptions, type WorkerHandle } from './local-worker.js';

/** Kubernetes kills a pod 30 s after asking it to stop. */
const STOP_TIMEOUT_MS = 25_000;

export async function runCluster(job: string, flags: RunFlags): Promise<void> {
  const signal = stopSignal();
  const count = flags.workers ?? 1;
  const children = count === 1 ? [] : Array.from({ length: count }, () => childWorker(job, flags));
  const { plan } = await loadJob(job);
  const logger = serviceLogger(flags.app ?? plan.job);
  for (const stage of flags.stage ?? []) stageNamed(plan, stage);
  const workers = count === 1 ? [localWorker(plan, flags)] : children;
  const health = (): Promise<Health[]> => Promise.all(workers.map((worker) => worker.health()));
  if (flags.http) logger.info(`Serving metrics at ${await listen(flags.http, metricsHandler(health))}/metrics`);
  if (count > 1) {
    // Done here once, so that the children neither race for it nor each report the same fault.
    const site = await connectSite(plan, flags, logger);
    await prepareJob(site, new LayoutStore(site), startOptions(flags));
    await Promise.all([site.log.close(), site.store.close()]);
  }
  if (process.stderr.isTTY) setInterval(() => health().then(showCounts, () => {}), 1000);
  await runAll(workers, signal);
  logger.info(signal.aborted ? 'Stopped' : 'The bounded job has ended');
}

/** When one worker fails, the others commit and stop. */
async function runAll(workers: readonly WorkerHandle[], signal: AbortSignal): Promise<void> {
  const failed = new AbortController();
  const stop = AbortSignal.any([signal, failed.signal]);
  const runs = Promise.all(workers.map((worker) => worker.run(stop).catch((error) => failed.abort(error))));
  const overdue = async (): Promise<never> => {
    if (!stop.aborted) await new Promise((aborted) => stop.addEventListener('abort', aborted));
    await delay(STOP_TIMEOUT_MS);
    throw (
      failed.signal.reason ??
      new JobError(
        'The last commit did not finish in time. Nothing is lost: the next start goes on from the one before.',
      )
    );
  };
  await Promise.race([runs, overdue()]);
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
