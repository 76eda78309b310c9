import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import type { LabelValues, MetricSpec } from '../api/calling-task.js';
import { JobError } from '../errors/job-error.js';
import type { TaskId } from '../runtime/layout/names.js';

type Made = { readonly spec: MetricSpec; readonly metric: Counter | Gauge | Histogram };

/** The metrics that a job's functions use. */
export class OwnMetrics {
  readonly #registry: Registry;
  readonly #made = new Map<string, Made>();
  /** By task, the series of its gauges, which go when it does. */
  readonly #series = new WeakMap<TaskId, Map<string, () => void>>();

  constructor(registry: Registry) {
    this.#registry = registry;
  }

  measure(task: TaskId, spec: MetricSpec, value: number, own: LabelValues | undefined): void {
    const metric = this.#metricOf(spec);
    const labels = { ...own, stage: task.stage };
    if (metric instanceof Counter) metric.inc(labels, value);
    else if (metric instanceof Histogram) metric.observe(labels, value);
    else this.#set(task, metric, spec.name, { ...labels, partition: task.partition }, value);
  }

  forget(task: TaskId): void {
    for (const remove of this.#series.get(task)?.values() ?? []) remove();
    this.#series.delete(task);
  }

  #set(task: TaskId, gauge: Gauge, name: string, labels: LabelValues, value: number): void {
    const series = this.#series.get(task) ?? new Map<string, () => void>();
    this.#series.set(
      task,
      series.set(name + JSON.stringify(labels), () => gauge.remove(labels)),
    );
    gauge.set(labels, value);
  }

  #metricOf(spec: MetricSpec): Made['metric'] {
    const { kind, name, help, labels, buckets } = spec;
    const known = this.#made.get(name);
    if (known === undefined) {
      const labelNames = [...labels, 'stage', ...(kind === 'gauge' ? ['partition'] : [])];
      const config = { name, help, labelNames, registers: [this.#registry], ...(buckets && { buckets: [...buckets] }) };
      const metric = new { counter: Counter, gauge: Gauge, histogram: Histogram }[kind](config);
      this.#made.set(name, { spec, metric });
      return metric;
    }
    if (known.spec !== spec && (known.spec.kind !== kind || known.spec.labels.join() !== labels.join()))
      throw new JobError(`Two metrics are named ${name}, and they differ in their kind or labels.`);
    return known.metric;
  }
}
