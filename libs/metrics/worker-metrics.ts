/** Metrics that do not depend on a task running, since they are there to show that one is not. */

import type { Registry } from 'prom-client';
import type { Progress } from '../runtime/worker/progress-watch.js';
import { addPerTask, addScraped, type Reading, type Sample } from './scraped.js';

export interface WorkerReadings {
  progress(): Progress[];
  /** For every stage of the job, also those that other workers run. */
  taskCounts(): [stage: string, tasks: number][];
  throttledSeconds(): [quota: string, seconds: number][];
}

export function addWorkerMetrics(registry: Registry, stages: readonly string[], readings: WorkerReadings): void {
  const add = addScraped.bind(undefined, registry);
  const perTask = (...reading: Reading<Progress>): void => addPerTask(registry, readings.progress, reading);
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
