import type { SourceSpec, TopicOrigin } from '../../api/specs.js';
import { type Generation, shareOf } from '../layout/layout.js';
import { Feeds, type OpenFeed } from '../source/feeds.js';
import { GeneratorFeed } from '../source/generator-feed.js';
import { TopicFeed } from '../source/topic-feed.js';
import type { Cursor, SourceCheckpoint } from '../storage/checkpoint.js';
import type { Chain } from './chain.js';
import { SourceInput } from './source-input.js';
import type { TaskEnv } from './task-env.js';

/** `partitions` is how many its topic has. */
export async function openSource(
  env: TaskEnv,
  chain: Chain,
  generation: Generation,
  partitions: number,
  restored: SourceCheckpoint | undefined,
): Promise<SourceInput> {
  const { deployment, id, stage, signal, wake } = env;
  const { origin } = stage.source as SourceSpec;
  const cursors = new Map(restored?.cursors.map((cursor) => [cursor.partition, cursor]));
  const own = cursors.get(id.partition)?.cursor;
  const open: OpenFeed =
    origin.kind === 'generator'
      ? () => new GeneratorFeed({ source: id.stage, signal, wake }, origin, own)
      : deployment.feed
        ? () => deployment.feed?.(id, own, wake) as ReturnType<OpenFeed>
        : await topicFeeds(env, origin, generation, cursors);
  await env.deadLetters.open();
  const feeds = new Feeds(open, wake);
  signal.addEventListener('abort', () => feeds.close());
  // A broker that is behind may not know of partitions that have been read already.
  await feeds.extend(
    shareOf(id, generation, Math.max(partitions, ...[...cursors.keys()].map((partition) => partition + 1))),
  );
  return new SourceInput(
    env,
    generation,
    feeds,
    chain.outputOf(stage.root).out,
    chain.setbacksOf(stage.root.node),
    restored,
  );
}

async function topicFeeds(
  env: TaskEnv,
  origin: TopicOrigin,
  generation: Generation,
  cursors: ReadonlyMap<number, Cursor>,
): Promise<OpenFeed> {
  const { log, logger, codecs, skipLost } = env.deployment;
  const topic = generation.input?.name as string;
  const values = await codecs.decoder(origin.format, topic, 'value');
  const keys = await codecs.decoder(
    origin.select || env.stage.source?.table ? origin.keyFormat : 'bytes',
    topic,
    'key',
  );
  return async (partition, wake) => {
    const { cursor, epoch } = cursors.get(partition) ?? {};
    const from =
      (cursor as number | undefined) ??
      generation.startOffsets?.[partition] ??
      (await log.offset(topic, partition, 'earliest'));
    const end = generation.endOffsets?.[partition] ?? Infinity;
    return new TopicFeed(
      { source: env.id.stage, partition, log, logger, skipLost, wake },
      { topic, epoch, from, end, values, keys },
    );
  };
}
