/**
 * Beside each output with event time is a small compacted topic, `TOPIC.watermarks`, for the jobs that read it. Each task
 * that writes the output puts a mark there, in the transaction with its records or a later one, as JSON under its own key.
 */
import { JobError, newerFormat } from '../../errors/job-error.js';
import { stepsOf, topicSources } from '../../plan/plan.js';
import type { TopicSpec } from '../../ports/log.js';
import { outputTopic, sourceTopic } from './names.js';
import type { Site } from './site.js';

export const MARK_VERSION = 1;

export interface TimeMark {
  readonly version: number;
  /** The app's, and when that began. Of several that have written the output, the last to begin counts. */
  readonly instance: string;
  readonly began: number;
  /** The ids of the stages that write the output, in the layout of that epoch. */
  readonly epoch: number;
  readonly writers: readonly string[];
  readonly stage: string;
  readonly generation: number;
  readonly partition: number;
  readonly tasks: number;
  /** All that the task writes later is after it, or was late there. It is text, since it may be infinite. */
  readonly watermark: string;
}

type Named = Pick<Site, 'plan' | 'app' | 'topics'>;

export function markTopicOf(topic: string): string {
  return `${topic}.watermarks`;
}

/** By topic, the stages that write records with event time to it. */
export function timedWriters(site: Named): Map<string, string[]> {
  const writers = new Map<string, string[]>();
  for (const { name, root } of site.plan.stages) {
    const outputs = stepsOf(root).flatMap(({ node: { spec }, timed }) =>
      timed && spec.kind === 'sink' ? outputTopic(site, spec.output) : [],
    );
    for (const topic of new Set(outputs)) writers.set(topic, [...(writers.get(topic) ?? []), name]);
  }
  return writers;
}

export function markTopics(site: Named): TopicSpec[] {
  return [...timedWriters(site).keys()].map((topic) => ({
    name: markTopicOf(topic),
    partitions: 1,
    kind: 'changelog',
  }));
}

/** The job itself does not need them, so a cluster that refuses one does not stop it. */
export async function createMarkTopics(site: Site): Promise<void> {
  const create = (specs: TopicSpec[]): Promise<unknown> =>
    site.log.create(specs).catch((error): unknown => {
      if (!(error instanceof JobError)) throw error;
      if (specs.length > 1) return Promise.all(specs.map((spec) => create([spec])));
      return site.logger.info(
        `Without the topic ${specs[0].name}, no other job can follow this one's watermarks there.`,
      );
    });
  if (markTopics(site).length > 0) await create(markTopics(site));
}

/** One that the job may not see counts as missing. */
export async function hasMarks({ log }: Pick<Site, 'log'>, topic: string): Promise<boolean> {
  try {
    return (await log.describe([markTopicOf(topic)])).size > 0;
  } catch (error) {
    if (error instanceof JobError) return false;
    throw error;
  }
}

export function readMark(bytes: Buffer, topic: string): TimeMark {
  let mark: TimeMark | undefined;
  try {
    mark = JSON.parse(String(bytes));
  } catch {}
  if ((mark?.version as number) > MARK_VERSION)
    throw newerFormat(`A record of ${topic}`, mark?.version as number, MARK_VERSION);
  if (!Array.isArray(mark?.writers))
    throw new JobError(`${topic} has a record that is no watermark. Only Headrace may write to it.`);
  return mark;
}

/** Says which sources read another job's output, and make watermarks of their own. */
export async function unfollowedUpstreams(site: Site): Promise<string[]> {
  const own = topicSources(site.plan).filter(({ source }) => source?.time && !source.upstream && !source.table);
  const marked = await Promise.all(own.map(({ name }) => hasMarks(site, sourceTopic(site, name))));
  return own.flatMap(({ name }, at) =>
    marked[at]
      ? `Source ${name} reads another Headrace job's output. With watermarks: 'upstream' it gets that job's event time, and no record is late for its order there.`
      : [],
  );
}
