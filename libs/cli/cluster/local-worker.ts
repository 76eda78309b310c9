import { Metrics } from '../../metrics/metrics.js';
import type { Health } from '../../metrics/metrics-server.js';
import type { Plan } from '../../plan/plan.js';
import type { StartOptions } from '../../runtime/job/prepare.js';
import { Worker } from '../../runtime/job/worker.js';
import { DEFAULT_PARTITIONS, type RunFlags } from '../flags.js';
import { printLine, serviceLogger } from '../terminal.js';
import { codecsFor, connectSite } from './connect.js';

/** A worker, in this process or in a child. */
export interface WorkerHandle {
  /** Resolves when a bounded job has ended, or when all is committed after `stop` has aborted. */
  run(stop: AbortSignal): Promise<void>;
  health(): Promise<Health>;
}

export function startOptions(flags: Pick<RunFlags, 'bounded' | 'partitions'>): StartOptions {
  return { bounded: flags.bounded === true, partitions: flags.partitions ?? DEFAULT_PARTITIONS };
}

export function localWorker(plan: Plan, flags: RunFlags): WorkerHandle {
  const app = flags.app ?? plan.job;
  const stages = flags.stage ?? plan.stages.map(({ name }) => name);
  let worker: Worker | undefined;
  const metrics = new Metrics(app, stages, () => [...(worker?.tasks ?? [])].map((task) => task.report()));
  return {
    async run(stop) {
      const site = await connectSite(plan, flags, serviceLogger(app));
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
