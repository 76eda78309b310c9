/** Shows a job's metrics in an application's own registry, which several jobs may share. */

import type { Metric } from 'prom-client';
import { messageOf } from '../errors/job-error.js';
import type { JobRegistry } from './job-registry.js';

interface Borrower {
  registerMetric(metric: never): void;
  removeSingleMetric(name: string): void;
}

type Named = Metric & { readonly name: string; readonly type: string };

/** For each registry and name, the metrics that stand behind it, with their apps. */
const lent = new WeakMap<Borrower, Map<string, Map<Named, string>>>();

/** Returns a function that takes them out again. */
export function lendMetrics(
  own: JobRegistry,
  borrower: Borrower,
  app: string,
  warn: (message: string) => void,
): () => void {
  const names = lent.get(borrower) ?? new Map<string, Map<Named, string>>();
  lent.set(borrower, names);
  const all = (): Named[] => own.getMetricsAsArray() as unknown as Named[];
  const add = (metric: Named): void => {
    const sources = names.get(metric.name) ?? new Map<Named, string>();
    if (sources.size === 0) borrower.registerMetric(standIn(metric, sources) as never);
    names.set(metric.name, sources.set(metric, app));
  };
  const takeBack = (): void => {
    own.added = undefined;
    for (const metric of all()) {
      const sources = names.get(metric.name);
      if (sources?.delete(metric) && sources.size === 0) borrower.removeSingleMetric(metric.name);
    }
  };
  try {
    all().forEach(add);
  } catch (error) {
    takeBack();
    throw error;
  }
  // This is within a call of the job's, whose record is not at fault.
  own.added = (metric): void => {
    try {
      add(metric as Named);
    } catch (error) {
      warn(`A metric of the job is left out: ${messageOf(error)}`);
    }
  };
  return takeBack;
}

/** Two runs of one app, with a stage each, both have the series of the process. Only the first is shown. */
function standIn(first: Named, sources: ReadonlyMap<Named, string>): object {
  return {
    name: first.name,
    type: first.type,
    reset(): void {},
    async get(this: { name: string }): Promise<object> {
      const series = new Map<string, object>();
      let described = {};
      for (const [metric, app] of [...sources]) {
        const { values, ...rest } = await metric.get();
        described = rest;
        for (const value of values) {
          const labelled = { ...value, labels: { ...value.labels, app } };
          const id = JSON.stringify({ ...labelled, value: undefined });
          if (!series.has(id)) series.set(id, labelled);
        }
      }
      // A registry for OpenMetrics changes the names of its counters.
      return { ...described, name: this.name, values: [...series.values()] };
    },
  };
}
