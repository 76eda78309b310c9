import type { Details } from '../../plan/details.js';
import type { Signature } from '../../plan/signature.js';
import type { TaskId } from './names.js';

export const LAYOUT_VERSION = 2;

/** What all of a job's processes must agree on. It is stored as JSON in the layout topic. */
export interface Layout {
  readonly version: number;
  /** Random, and part of every Redis key, so that a job made anew never meets an earlier one's state. */
  readonly instance: string;
  readonly bounded: boolean;
  /** The partition count of output topics that the job creates. */
  readonly outputPartitions: number;
  readonly signature: Signature;
  /** Of all the code that has run. A layout of version 1 has none. */
  readonly details?: Details;
  /** Hashes of every signature that has run, so that old and new workers can run side by side. */
  readonly accepted: readonly string[];
  readonly stages: Readonly<Record<string, StageLayout>>;
  /** By task, the transactional id that may write it, or '' for none. See `ownership.ts`. */
  readonly owners?: Readonly<Record<string, string>>;
}

export interface StageLayout {
  readonly live: Generation;
  /** Present during a rescale, until the state has been copied. */
  readonly next?: Generation;
  /** Present after a rescale, until its topics and Redis keys have been removed. */
  readonly previous?: Generation;
}

export interface TopicRef {
  readonly name: string;
  readonly id: string;
}

export interface Generation {
  readonly number: number;
  /** How many tasks it has. A source's topic may have more partitions. */
  readonly partitions: number;
  /** Lower only in a source to which the first release added a task for each new partition. */
  readonly firstPartitions: number;
  /** The source's topic, or the stage's topic of frames. A generator has none. */
  readonly input?: TopicRef;
  readonly changelog: TopicRef;
  /** For a source, by partition: where the first start begins, and where a bounded job ends. */
  readonly startOffsets?: readonly number[];
  readonly endOffsets?: readonly number[];
}

export function newestGeneration(stage: StageLayout): Generation {
  return stage.next ?? stage.live;
}

export function generationOf(layout: Layout, task: TaskId): Generation | undefined {
  const { live, next } = layout.stages[task.stage];
  return [live, next].find((generation) => generation?.number === task.generation);
}

export function tasksOf(stage: string, generation: Generation): TaskId[] {
  return Array.from({ length: generation.partitions }, (_, partition) => ({
    stage,
    generation: generation.number,
    partition,
  }));
}

/** The partitions that a task reads, of a topic that has `count`. */
export function shareOf(task: TaskId, { partitions: tasks, endOffsets }: Generation, count: number): number[] {
  const length = Math.max(1, Math.ceil(((endOffsets?.length ?? count) - task.partition) / tasks));
  return Array.from({ length }, (_, at) => task.partition + at * tasks);
}

export function withStage(layout: Layout, name: string, stage: StageLayout): Layout {
  return { ...layout, stages: { ...layout.stages, [name]: stage } };
}
