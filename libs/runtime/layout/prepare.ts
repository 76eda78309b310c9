/**
 * Creates a job's layout and topics at its first start, and checks at every later one that the code still fits them.
 */

import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { TopicOrigin } from '../../api/specs.js';
import { JobError } from '../../errors/job-error.js';
import { changedDetails, detailsOf } from '../../plan/details.js';
import { type Stage, topicOrigin, topicSources } from '../../plan/plan.js';
import { conflicts, signatureOf } from '../../plan/signature.js';
import type { TopicInfo, TopicSpec } from '../../ports/log.js';
import { describeSources } from './check-topics.js';
import { type Generation, LAYOUT_VERSION, type Layout, type StageLayout } from './layout.js';
import type { LayoutStore } from './layout-store.js';
import { layoutTopic, outputTopic, sourceTopic, stageTopic } from './names.js';
import type { Site } from './site.js';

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
  const live = site.plan.stages.flatMap((stage) => {
    const { number, partitions } = stored?.stages[stage.name]?.live ?? {};
    return number === undefined ? [] : topicsOf(site.app, stage, number, partitions as number);
  });
  await checkSettings(site, live);
  const layout = await layouts.update(
    async (latest) => (latest ? admit(site, latest, options) : firstLayout(site, options)),
    signal,
  );
  const outputs = site.plan.outputs.map((name) => outputTopic(site, name));
  await site.log.create(outputs.map((name) => ({ name, partitions: layout.outputPartitions, kind: 'output' })));
  return layout;
}

async function firstLayout(site: Site, options: StartOptions): Promise<Layout> {
  const sources = await describeSources(site);
  const stages = await Promise.all(
    site.plan.stages.map(async (stage): Promise<[string, StageLayout]> => {
      const source = stage.source?.origin.kind === 'topic' ? sources.get(sourceTopic(site, stage.name)) : undefined;
      const made = await createGeneration(site, stage, 1, firstPartitions(stage, options, source?.partitions));
      await checkUnused(site, made.changelog.name, made.partitions);
      return [
        stage.name,
        { live: source ? { ...made, ...(await sourceRange(site, stage, source, options.bounded)) } : made },
      ];
    }),
  );
  const signature = signatureOf(site.plan);
  return {
    version: LAYOUT_VERSION,
    instance: site.uniqueId(),
    bounded: options.bounded,
    outputPartitions: options.partitions,
    signature,
    details: detailsOf(site.plan),
    accepted: [hashOf(signature)],
    stages: Object.fromEntries(stages),
  };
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

/** The topics of one generation of a stage, the changelog first. */
export function topicsOf(app: string, stage: Stage, generation: number, partitions: number): TopicSpec[] {
  const kinds = stage.source ? (['changelog'] as const) : (['changelog', 'frames'] as const);
  return kinds.map((kind) => ({ name: stageTopic(app, stage.name, generation, kind), partitions, kind }));
}

/** Topics may have been made or changed by hand. */
async function checkSettings({ log, logger }: Site, topics: readonly TopicSpec[]): Promise<void> {
  for (const flaw of (await log.checkSettings?.(topics)) ?? []) logger.warn(flaw);
}

/** Topics left by a start that died may have more partitions than are wanted now. The extra ones stay unused. */
export async function createGeneration(
  site: Site,
  stage: Stage,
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
  const name = sourceTopic(site, stage.name);
  const { startAt } = topicOrigin(stage);
  const offsets = (at: TopicOrigin['startAt']): Promise<number[]> =>
    Promise.all(Array.from({ length: topic.partitions }, (_, partition) => site.log.offset(name, partition, at)));
  return {
    input: { name, id: topic.id },
    startOffsets: startAt === 'earliest' ? undefined : await offsets(startAt),
    endOffsets: bounded ? await offsets('latest') : undefined,
  };
}

/** The layout with this code's signature accepted, or an error if running it would do harm. */
export function admit(site: Site, layout: Layout, options: StartOptions): Layout {
  const afresh = 'Run it under another --app, or use headrace reset to start afresh.';
  if (layout.bounded !== options.bounded) {
    throw new JobError(
      `App ${site.app} was first started ${layout.bounded ? 'with' : 'without'} --bounded, and must stay so. ${afresh}`,
    );
  }
  const signature = signatureOf(site.plan);
  const known = layout.accepted.includes(hashOf(signature));
  const found = known ? [] : conflicts(layout.signature, signature);
  for (const { name } of found.length > 0 ? [] : topicSources(site.plan)) {
    const was = layout.stages[name].live.input?.name;
    if (was !== sourceTopic(site, name))
      found.push(`source ${name} read topic ${was}; it now reads ${sourceTopic(site, name)}`);
  }
  const details = { ...layout.details, ...detailsOf(site.plan) };
  found.push(...changedDetails(layout.details ?? {}, details));
  if (found.length > 0) {
    throw new JobError(
      `This job would orphan state or records in flight of app ${site.app}:\n- ${found.join('\n- ')}\n${afresh}`,
    );
  }
  // Raising the version stops the workers of an earlier Headrace, which could not read what this one writes.
  const isCurrent = layout.version === LAYOUT_VERSION && isDeepStrictEqual(layout.details, details);
  const current = isCurrent ? layout : { ...layout, version: LAYOUT_VERSION, details };
  return known ? current : { ...current, signature, accepted: [...layout.accepted, hashOf(signature)] };
}

function hashOf(signature: unknown): string {
  return createHash('sha256').update(JSON.stringify(signature)).digest('hex').slice(0, 16);
}
