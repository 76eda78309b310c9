import { register } from 'prom-client';
import { ClusterRunner } from '../../run/cluster/cluster-runner.js';
import type { RunFlags } from '../flags.js';
import { loadJob } from '../load-job.js';
import { terminal } from '../surroundings.js';
import { serviceLogger } from '../terminal.js';
import { curbHeapGrowth } from './curb-heap.js';
import type { WorkerHandle } from './worker-handle.js';

export async function localWorker(job: string, flags: RunFlags): Promise<WorkerHandle> {
  const { plan } = await loadJob(job, flags);
  const app = flags.app ?? plan.job;
  const runner = new ClusterRunner(plan, flags, terminal(serviceLogger(app), flags.typed));
  // A job may use prom-client by itself.
  const registries = [(await runner.metrics()).registry, register];
  return {
    app: async () => app,
    restore: () => runner.restore(),
    prepare: () => runner.prepare(),
    run(stop) {
      curbHeapGrowth();
      return runner.run(stop);
    },
    health: async () => ({
      ready: runner.ready,
      metrics: (await Promise.all(registries.map((registry) => registry.getMetricsAsJSON()))).flat(),
    }),
  };
}
