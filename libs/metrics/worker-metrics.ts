/** Metrics that do not depend on a task running, since they are there to show that one is not. */
import { Counter, Gauge, type Registry } from 'prom-client';
import type { Progress } from '../runtime/worker/progress-watch.js';

export interface WorkerReadings {
  progress(): Progress[];
  /** For every stage of the job, also those that other workers run. */
  taskCounts(): [stage: string, tasks: number][];
  throttledSeconds(): [quota: string, seconds: number][];
}

type Sample = [labels: Record<string, string | number>, value: number];

export function addWorkerMetrics(registry: Registry, stages: readonly string[], readings: WorkerReadings): void {
  // The aggregator says how the values of several worker processes become one.
  const add = (
    name: string,
    help: string,
    labelNames: string[],
    read: () => Sample[],
    aggregator: 'sum' | 'max' = 'sum',
  ): void => {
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
  };
  const perTask = (name: string, help: string, read: (task: Progress) => number | undefined): void =>
    add(name, help, ['stage', 'partition'], () =>
      readings.progress().flatMap((task): Sample[] => {
        const value = read(task);
        return value === undefined ? [] : [[{ stage: task.stage, partition: task.partition }, value]];
      }),
    );
  const perStage = (name: string, help: string, counts: (task: Progress) => boolean): void =>
    add(name, help, ['stage'], () => {
      const counted = readings.progress().filter(counts);
      return stages.map((stage) => [{ stage }, counted.filter((task) => task.stage === stage).length]);
    });

  perTask('backlog', 'Unread records of a source, or unread frames of another stage.', (task) => task.backlog);
  perTask('stalled_seconds', 'How long the task has had work and done none.', (task) => task.stalledMs / 1000);
  perStage('tasks_assigned', 'Tasks that the group has given this worker.', () => true);
  perStage('tasks_running', 'Those of them that have started.', (task) => task.running);
  const taskCounts = (): Sample[] => readings.taskCounts().map(([stage, tasks]) => [{ stage }, tasks]);
  add('stage_tasks', 'Tasks that a stage has. Every worker gives it for every stage.', ['stage'], taskCounts, 'max');
  const started = (): Sample[] => stages.map((stage) => [{ stage }, Math.round(performance.timeOrigin / 1000)]);
  add('start_time_seconds', 'When the worker started, since the epoch.', ['stage'], started, 'max');
  const throttled = (): Sample[] => readings.throttledSeconds().map(([quota, seconds]) => [{ quota }, seconds]);
  add('throttled_seconds_total', 'Time in which Kafka made the worker wait for a quota.', ['quota'], throttled);
  const cpu = (): Sample[] => [[{}, (process.cpuUsage().user + process.cpuUsage().system) / 1e6]];
  add('cpu_seconds_total', 'Processor time that the worker has used.', [], cpu);
  add('resident_memory_bytes', 'Memory that the worker holds.', [], () => [[{}, process.memoryUsage.rss()]]);
}
