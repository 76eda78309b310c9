import { QuotaWatch } from '../../kafka/quota-watch.js';
import { Metrics } from '../../metrics/metrics.js';
import { addWorkerMetrics } from '../../metrics/worker-metrics.js';
import { LayoutStore } from '../../runtime/layout/layout-store.js';
import { prepareJob } from '../../runtime/layout/prepare.js';
import type { Site } from '../../runtime/layout/site.js';
import { Worker } from '../../runtime/worker/worker.js';
import type { RunFlags } from '../flags.js';
import { loadJob, stageNamed } from '../load-job.js';
import { startFromFlags } from '../savepoints/open-savepoint.js';
import { printLine, serviceLogger } from '../terminal.js';
import { codecsFor, connectSite } from './connect.js';
import { curbHeapGrowth } from './curb-heap.js';
import { idlePartitions, startOptions } from './start-options.js';
import type { WorkerHandle } from './worker-handle.js';

export async function localWorker(job: string, flags: RunFlags): Promise<WorkerHandle> {
  const { plan } = await loadJob(job, flags);
  for (const stage of flags.stage ?? []) stageNamed(plan, stage);
  const app = flags.app ?? plan.job;
  const stages = flags.stage ?? plan.stages.map(({ name }) => name);
  let worker: Worker | undefined;
  const metrics = new Metrics(app, stages, () => [...(worker?.tasks ?? [])].map((task) => task.report()));
  const logger = serviceLogger(app);
  const quotas = new QuotaWatch(logger);
  addWorkerMetrics(metrics.registry, stages, {
    progress: () => worker?.progress() ?? [],
    taskCounts: () =>
      Object.entries(worker?.layouts.current?.stages ?? {}).map(([name, { live }]) => [name, live.partitions]),
    throttledSeconds: () => quotas.seconds(),
  });
  let connected: Promise<Site> | undefined;
  const connect = (): Promise<Site> => {
    connected ??= connectSite(plan, flags, logger, quotas);
    return connected;
  };
  return {
    app: async () => app,
    async restore() {
      const site = await connect();
      const layouts = new LayoutStore(site);
      await startFromFlags(site, layouts, flags, startOptions(flags), logger.info);
      if (flags.partitions !== undefined)
        for (const notice of idlePartitions(flags, await layouts.read())) logger.warn(notice);
    },
    async prepare() {
      const site = await connect();
      await prepareJob(site, new LayoutStore(site), startOptions(flags));
    },
    async run(stop) {
      const site = await connect();
      curbHeapGrowth();
      const stopping = new AbortController();
      const tuning =
        flags.cacheMb === undefined ? site.tuning : { ...site.tuning, cacheBytes: flags.cacheMb * 2 ** 20 };
      const codecs = codecsFor(flags, site.logger, stopping.signal);
      worker = new Worker(
        { ...site, tuning, codecs, observer: metrics, skipLost: flags.skipLost, print: printLine },
        stages,
      );
      worker.stopping.addEventListener('abort', () => stopping.abort());
      stop.addEventListener('abort', () => worker?.stop());
      if (!stop.aborted) await worker.run(startOptions(flags));
    },
    health: async () => ({ ready: worker?.ready === true, metrics: await metrics.registry.getMetricsAsJSON() }),
  };
}
