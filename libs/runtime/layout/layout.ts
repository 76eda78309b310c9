import type { TopicOrigin } from '../../api/specs.js';
import type { FormerLateness } from '../../operators/window/lateness.js';
import type { Details } from '../../plan/details.js';
import type { Signature } from '../../plan/signature.js';
import { isSource } from '../../plan/signature.js';
import type { TaskId } from './names.js';
import { labelOf, storeName } from './names.js';

export const LAYOUT_VERSION = 2;

/** What all of a job's processes must agree on. It is stored as JSON in the layout topic. */
export interface Layout {
  readonly version: number;
  /** Random, and part of every Redis key, so that a job made anew never meets an earlier one's state. */
  readonly instance: string;
  /** When it was first started. A layout of version 1 does not say. */
  readonly began?: number;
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
  /** Rises with each change that `apply` makes. A worker runs under one epoch only. */
  readonly epoch?: number;
  /** How many times a command has taken a cut, and the one that is in force. */
  readonly cuts?: number;
  readonly cut?: Cut;
  /** Hashes of the code that has run, and of that whose records have a shape that is no longer in use. */
  readonly codes?: readonly string[];
  readonly barred?: readonly string[];
  /** The ids of stages that have been removed, which are not used again. */
  readonly formerIds?: readonly string[];
  /** What the job no longer uses, until it has been removed. */
  readonly litter?: Litter;
}

/** The job is paused, with nothing in flight once every task has committed this number. See `admin/held-cut.ts`. */
export interface Cut {
  readonly number: number;
  /** When the sources pause, which is after every worker has heard of it. */
  readonly at: number;
  /** The command that is at work on it, if any is, which shows that it lives by raising `beat`. */
  readonly holder?: string;
  readonly beat: number;
  /** True once every task has been fenced. None can be claimed. */
  readonly halted?: boolean;
  /** Such a cut outlasts its command: the job has been stopped at it, or lacks the state of this savepoint so far. */
  readonly stopped?: boolean;
  readonly restoring?: string;
}

export interface Litter {
  readonly topics: readonly string[];
  readonly views: readonly string[];
  readonly groups: readonly string[];
}

export interface StageLayout {
  readonly live: Generation;
  /** Present during a rescale, until the state has been copied. */
  readonly next?: Generation;
  /** Present after a rescale, until its topics and Redis keys have been removed. */
  readonly previous?: Generation;
  /** What it is called in topics, views, frames and checkpoints, if that is not its name. A rename leaves it alone. */
  readonly id?: string;
  /** One for each input in the signature, and the number of the next new one. See `wiring.ts`. */
  readonly wires?: readonly Wire[];
  readonly nextWire?: number;
  /** When a `sinkTo` was made, which the ids of its records start with. */
  readonly began?: number;
  /** What a source's first start went by. */
  readonly startAt?: TopicOrigin['startAt'];
  /** Of a source with `loadFirst`, until the job has processed it that far: where its partitions ended at the start. */
  readonly loadTo?: readonly number[];
  /** By state, as the latest code has them. */
  readonly ttls?: Readonly<Record<string, number>>;
  readonly formerLateness?: readonly FormerLateness[];
}

export interface Wire {
  readonly number: number;
  /** Of an edge that was added: the generation that its sender had, and the watermark that its receiver had. */
  readonly since?: number;
  readonly joinedAt?: number;
}

export interface TopicRef {
  readonly name: string;
  readonly id: string;
}

export interface Generation {
  readonly number: number;
  /** How many tasks it has. A source's topic may have more partitions. */
  readonly partitions: number;
  /** Lower only in a source of version 1, which gains a task for each new partition. */
  readonly firstPartitions: number;
  /** The source's topic, or the stage's topic of frames. A generator has none. */
  readonly input?: TopicRef;
  readonly changelog: TopicRef;
  /** For a source, by partition: where the first start begins, and where a bounded job ends. */
  readonly startOffsets?: readonly number[];
  readonly endOffsets?: readonly number[];
  /** Tells its changelog and views from those that it had before its rows were converted or dropped. */
  readonly revision?: number;
  /** By partition, the offset before which frames have partial results for windows that were dropped. */
  readonly partialsFrom?: readonly number[];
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

type Generations = Pick<StageLayout, 'live' | 'next' | 'previous'>;

export function withGenerations(layout: Layout, name: string, { live, next, previous }: Generations): Layout {
  return { ...layout, stages: { ...layout.stages, [name]: { ...layout.stages[name], live, next, previous } } };
}

export function idOf(layout: Layout, stage: string): string {
  return layout.stages[stage].id ?? stage;
}

export function liveTasks(layout: Layout): TaskId[] {
  return Object.entries(layout.stages).flatMap(([stage, { live }]) => tasksOf(stage, live));
}

/** The name of a task's view in the store. */
export function viewOf(app: string, layout: Layout, task: TaskId): string {
  const { live, next, previous } = layout.stages[task.stage];
  const { revision } = [live, next, previous].find((each) => each?.number === task.generation) as Generation;
  return storeName(
    app,
    layout.instance,
    `${idOf(layout, task.stage)}:${labelOf(task.generation, revision)}:${task.partition}`,
  );
}

/** A source's input is the user's. */
export function ownTopics(layout: Layout, stage: string, { input, changelog }: Generation): string[] {
  return isSource(layout.signature[stage]) ? [changelog.name] : [input?.name as string, changelog.name];
}

/** The layout once its cut's command has let go. The job goes on, unless the cut is one that lasts. */
export function withoutHolder({ cut, ...layout }: Layout): Layout {
  return cut?.stopped || cut?.restoring ? { ...layout, cut: { ...cut, holder: undefined } } : layout;
}
