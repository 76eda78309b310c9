import { Counter, Histogram } from 'prom-client';
import type { LabelValues, MetricSpec } from '../api/calling-task.js';
import type { TaskId } from '../runtime/layout/names.js';
import type { Observer } from '../runtime/task/deployment.js';
import type { TaskReport } from '../runtime/task/report.js';
import { JobRegistry } from './job-registry.js';
import { OwnMetrics } from './own-metrics.js';
import { addPerTask, type Reading } from './scraped.js';

const COUNTERS: readonly Reading<TaskReport>[] = [
  ['records_in_total', 'Records that the task has taken in.', ({ stats }) => stats.recordsIn],
  ['records_out_total', 'Records that the task has sent to outputs and other stages.', ({ stats }) => stats.recordsOut],
  [
    'late_records_total',
    'Records that came too late, whether or not they went to a late output.',
    ({ stats }) => stats.lateRecords,
  ],
  ['dead_letters_total', 'Records that went to the dead letters.', ({ stats }) => stats.deadLetters],
  ['failed_calls_total', 'Those of them for which a function threw.', ({ stats }) => stats.failedCalls],
  [
    'rounded_integers_total',
    'Integers that a source gave as numbers that lack some of their digits.',
    ({ stats }) => stats.roundedIntegers,
  ],
  ['timers_fired_total', 'Timers that have fired.', ({ stats }) => stats.timersFired],
  [
    'cache_hits_total',
    'Uses of a key that needed no read from Redis.',
    ({ stats }) => Math.max(0, stats.keyLookups - stats.cacheMisses),
  ],
  ['cache_misses_total', 'Keys that were read from Redis.', ({ stats }) => stats.cacheMisses],
  ['busy_seconds_total', 'Time spent processing.', ({ stats }) => stats.busyMs / 1000],
];

/** A task that has ended or is idle holds nothing back, so it has no watermark to watch. */
const ifHolding = (report: TaskReport, value: number): number | undefined =>
  Number.isFinite(value) && !report.idle && !report.finished ? value / 1000 : undefined;

const GAUGES: readonly Reading<TaskReport>[] = [
  ['watermark_seconds', 'Event time, since the epoch.', (report) => ifHolding(report, report.watermark)],
  [
    'watermark_lag_seconds',
    'How far event time is behind the wall clock.',
    (report) => ifHolding(report, report.at - report.watermark),
  ],
  [
    'awaiting_event_time',
    '1 while a task waits for its first watermark.',
    (report) => Number(report.holder !== undefined && report.watermark === -Infinity),
  ],
  ['timers', 'Pending timers.', (report) => report.state?.timers],
  ['state_keys', 'Keys that have committed state.', (report) => report.state?.keys],
  ['state_bytes', 'The size of the committed keyed state.', (report) => report.state?.bytes],
];

const TIMINGS = {
  commit: 'How long Kafka transactions take.',
  redis: 'How long round trips to Redis take.',
  takeover: 'How long it takes to fence and restore a task. The count is the number of takeovers.',
};
const FAILURES = {
  commit: 'Commits that failed or whose outcome is unknown.',
  task: 'Times that a task had to start again from its last commit.',
};
const BUCKETS = [0.001, 0.005, 0.02, 0.05, 0.2, 1, 5, 30];

/** One process's metrics. */
export class Metrics implements Observer {
  readonly registry = new JobRegistry();
  readonly #own = new OwnMetrics(this.registry);
  readonly #timings: Readonly<Record<string, Histogram>>;
  readonly #failures: Readonly<Record<string, Counter>>;

  constructor(app: string, stages: readonly string[], reports: () => TaskReport[]) {
    const registers = [this.registry];
    this.registry.setDefaultLabels({ app });
    for (const reading of [...COUNTERS, ...GAUGES]) addPerTask(this.registry, reports, reading);
    const perStage = <M>(helps: Record<string, string>, make: (name: string, help: string) => M): Record<string, M> =>
      Object.fromEntries(Object.entries(helps).map(([name, help]) => [name, make(name, help)]));
    const labelNames = ['stage'];
    this.#timings = perStage(
      TIMINGS,
      (name, help) =>
        new Histogram({ name: `headrace_${name}_seconds`, help, registers, labelNames, buckets: BUCKETS }),
    );
    this.#failures = perStage(
      FAILURES,
      (name, help) => new Counter({ name: `headrace_${name}_failures_total`, help, registers, labelNames }),
    );
    // A series that starts at its first event would hide that event from rate().
    for (const stage of stages) {
      for (const histogram of Object.values(this.#timings)) histogram.zero({ stage });
      for (const counter of Object.values(this.#failures)) counter.inc({ stage }, 0);
    }
  }

  timed(what: 'commit' | 'redis' | 'takeover', stage: string, ms: number): void {
    this.#timings[what].observe({ stage }, ms / 1000);
  }

  measured(task: TaskId, metric: MetricSpec, value: number, labels: LabelValues | undefined): void {
    this.#own.measure(task, metric, value, labels);
  }

  closed(task: TaskId): void {
    this.#own.forget(task);
  }

  failed(what: 'commit' | 'task', stage: string): void {
    this.#failures[what].inc({ stage });
  }
}
