import { Counter, Gauge, type Registry } from 'prom-client';
import type { TaskId } from '../runtime/layout/names.js';

export type Sample = [labels: Record<string, string | number>, value: number];

/**
 * Adds a metric that is read at each scrape, so a task that has moved away leaves no series behind. The aggregator says
 * how the values of several worker processes become one.
 */
export function addScraped(
  registry: Registry,
  name: string,
  help: string,
  labelNames: string[],
  read: () => Sample[],
  aggregator: 'sum' | 'max' = 'sum',
): void {
  const config = {
    name: `headrace_${name}`,
    help,
    labelNames,
    aggregator,
    registers: [registry],
    collect(this: Counter | Gauge): void {
      this.reset();
      for (const [labels, value] of read()) this.inc(labels, value);
    },
  };
  if (name.endsWith('_total')) new Counter(config);
  else new Gauge(config);
}

export type Reading<T> = [name: string, help: string, read: (task: T) => number | undefined];

export function addPerTask<T extends TaskId>(
  registry: Registry,
  tasks: () => T[],
  [name, help, read]: Reading<T>,
): void {
  addScraped(registry, name, help, ['stage', 'partition'], () =>
    tasks().flatMap((task): Sample[] => {
      const value = read(task);
      return value === undefined ? [] : [[{ stage: task.stage, partition: task.partition }, value]];
    }),
  );
}
