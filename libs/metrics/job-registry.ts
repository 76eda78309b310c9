import { type Metric, Registry } from 'prom-client';

/** A job's own metrics are made at their first use, which `added` hears of. */
export class JobRegistry extends Registry {
  added: ((metric: Metric) => void) | undefined;

  override registerMetric<T extends string>(metric: Metric<T>): void {
    this.added?.(metric as Metric);
    super.registerMetric(metric);
  }
}
