/**
 * Creates a job's layout and topics at its first start, and checks at every later one that the code still fits them.
 */

import type { TopicOrigin } from '../../api/specs.js';
import { JobError } from '../../errors/job-error.js';
import { codeHashOf } from '../../plan/code-hash.js';
import { detailsOf } from '../../plan/details.js';
import { DEAD_LETTERS, type Stage, sinksOf, topicOrigin } from '../../plan/plan.js';
import { signatureOf } from '../../plan/signature.js';
import type { TopicInfo, TopicSpec } from '../../ports/log.js';
import { admit, hashOf, idleOptions, ttlsOf } from './admit.js';
import { describeSources } from './check-topics.js';
import { type Generation, LAYOUT_VERSION, type Layout, ownTopics, type StageLayout } from './layout.js';
import type { LayoutStore } from './layout-store.js';
import { layoutTopic, outputTopic, sourceTopic, stageTopic } from './names.js';
import type { Site } from './site.js';
import { createMarkTopics } from './time-marks.js';

export interface StartOptions {
  readonly bounded: boolean;
  /** The task count of stages and the partition count of new topics; `stagePartitions` sets it for single stages. */
  readonly partitions: number;
  readonly stagePartitions?: ReadonlyMap<string, number>;
}

export async function prepareJob(
  site: Site,
  layouts: LayoutStore,
  options: StartOptions,
  signal?: AbortSignal,
): Promise<Layout> {
  await checkSettings(site, [{ name: layouts.topic, partitions: 1, kind: 'changelog' }]);
  const stored = await layouts.read(signal);
  if (stored === undefined) await describeSources(site);
  // At the first start they are checked as they are made.
  await checkSettings(site, stored === undefined ? [] : liveTopics(stored));
  const layout = await layouts.update(
    async (latest) => (latest ? admit(site, latest, options.bounded) : firstLayout(site, options)),
    signal,
  );
  layouts.keepTo(layout);
  for (const notice of idleOptions(site, layout)) site.logger.warn(notice);
  await site.log.create(outputTopics(site, layout.outputPartitions));
  if (!site.local) await createMarkTopics(site);
  return layout;
}

export function outputTopics(site: Pick<Site, 'plan' | 'app' | 'topics'>, partitions: number): TopicSpec[] {
  const specs = site.plan.outputs.map((output): TopicSpec => {
    const isTable = sinksOf(site.plan, output).every(({ compacted }) => compacted) && output !== DEAD_LETTERS;
    return { name: outputTopic(site, output), partitions, kind: isTable ? 'table' : 'output' };
  });
  return [...new Map(specs.map((spec) => [spec.name, spec])).values()];
}

export async function firstLayout(site: Site, options: StartOptions): Promise<Layout> {
  const sources = await describeSources(site);
  const stages = await Promise.all(
    site.plan.stages.map(async (stage): Promise<[string, StageLayout]> => {
      const made = await createStage(site, stage, stage.name, options, sources);
      await checkUnused(site, made.live.changelog.name, made.live.partitions);
      return [stage.name, made];
    }),
  );
  const signature = signatureOf(site.plan);
  return {
    version: LAYOUT_VERSION,
    instance: site.uniqueId(),
    began: site.clock.now(),
    bounded: options.bounded,
    outputPartitions: options.partitions,
    signature,
    details: detailsOf(site.plan),
    accepted: [hashOf(signature)],
    codes: [codeHashOf(site.plan)],
    stages: Object.fromEntries(stages),
  };
}

/** Makes the topics of a stage that starts with nothing. `sources` describes those that the job reads. */
export async function createStage(
  site: Site,
  stage: Stage,
  id: string,
  options: StartOptions,
  sources: ReadonlyMap<string, TopicInfo>,
): Promise<StageLayout> {
  const source = stage.source?.origin.kind === 'topic' ? sources.get(sourceTopic(site, stage.name)) : undefined;
  const partitions = firstPartitions(stage, options, source?.partitions);
  const made = await createGeneration(site, { id, source: stage.source !== undefined }, 1, partitions);
  if (stage.root.node.spec.kind === 'sinkTo') return { live: made, began: Math.floor(site.clock.now()), ttls: {} };
  const loads = stage.source?.loadFirst === true;
  if (source === undefined) return { live: made, ttls: ttlsOf(stage), loadTo: loads ? [] : undefined };
  const range = await sourceRange(site, stage, source, options.bounded);
  const loadTo = loads ? (range.endOffsets ?? (await offsetsOf(site, stage, source, 'latest'))) : undefined;
  return { live: { ...made, ...range }, startAt: topicOrigin(stage).startAt, loadTo };
}

/** `ofSource` is the partition count of the topic that the stage reads, if it is a source. */
export function firstPartitions(
  stage: Stage,
  options: Omit<StartOptions, 'bounded'>,
  ofSource: number | undefined,
): number {
  return stage.single
    ? 1
    : Math.min(ofSource ?? Infinity, options.stagePartitions?.get(stage.name) ?? options.partitions);
}

/** What a stage's topics depend on. */
interface Owner {
  readonly id: string;
  readonly source: boolean;
}

/** The topics of one generation of a stage, the changelog first. */
export function topicsOf(app: string, { id, source }: Owner, generation: number, partitions: number): TopicSpec[] {
  const kinds = source ? (['changelog'] as const) : (['changelog', 'frames'] as const);
  return kinds.map((kind) => ({ name: stageTopic(app, id, generation, kind), partitions, kind }));
}

export function liveTopics(layout: Layout, stages: readonly string[] = Object.keys(layout.stages)): TopicSpec[] {
  return stages.flatMap((stage) => {
    const { live } = layout.stages[stage];
    const names = ownTopics(layout, stage, live).toReversed();
    return names.map(
      (name, at): TopicSpec => ({ name, partitions: live.partitions, kind: at === 0 ? 'changelog' : 'frames' }),
    );
  });
}

/** Topics may have been made or changed by hand. */
async function checkSettings({ log, logger }: Site, topics: readonly TopicSpec[]): Promise<void> {
  for (const flaw of (await log.checkSettings?.(topics)) ?? []) logger.warn(flaw);
}

/** Topics left by a start that died may have more partitions than are wanted now. The extra ones stay unused. */
export async function createGeneration(
  site: Site,
  stage: Owner,
  number: number,
  partitions: number,
): Promise<Generation> {
  const specs = topicsOf(site.app, stage, number, partitions);
  const made = await site.log.create(specs);
  await checkSettings(site, specs);
  for (const [name, info] of made) if (info.partitions < partitions) await site.log.grow(name, partitions);
  const [changelog, input] = specs.map(({ name }) => ({ name, id: made.get(name)?.id as string }));
  return { number, partitions, firstPartitions: partitions, input, changelog };
}

async function checkUnused(site: Site, changelog: string, partitions: number): Promise<void> {
  const layoutEnd = await site.log.offset(layoutTopic(site.app), 0, 'latest');
  const ends = await Promise.all(
    Array.from({ length: partitions }, (_, partition) => site.log.offset(changelog, partition, 'latest')),
  );
  if (ends.every((end) => end === 0)) return;
  // Another starter may have written a layout since this one looked, and its tasks may have begun.
  if (layoutEnd > 0 || (await site.log.offset(layoutTopic(site.app), 0, 'latest')) > 0)
    throw new Error(`${changelog} is already in use`);
  throw new JobError(
    `${changelog} holds state, but the layout topic ${layoutTopic(site.app)} was deleted. Use headrace reset to start afresh.`,
  );
}

async function sourceRange(site: Site, stage: Stage, topic: TopicInfo, bounded: boolean): Promise<Partial<Generation>> {
  const { startAt } = topicOrigin(stage);
  return {
    input: { name: sourceTopic(site, stage.name), id: topic.id },
    startOffsets: startAt === 'earliest' ? undefined : await offsetsOf(site, stage, topic, startAt),
    endOffsets: bounded ? await offsetsOf(site, stage, topic, 'latest') : undefined,
  };
}

function offsetsOf(
  site: Site,
  { name }: Stage,
  { partitions }: TopicInfo,
  at: TopicOrigin['startAt'],
): Promise<number[]> {
  return Promise.all(
    Array.from({ length: partitions }, (_, partition) => site.log.offset(sourceTopic(site, name), partition, at)),
  );
}
