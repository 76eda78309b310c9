import type { SourceSpec, TopicOrigin } from '../../api/specs.js';
import type { Generation } from '../layout/layout.js';
import type { Feed } from '../source/feed.js';
import { GeneratorFeed } from '../source/generator-feed.js';
import { TopicFeed } from '../source/topic-feed.js';
import type { SourceCheckpoint } from '../storage/checkpoint.js';
import type { Chain } from './chain.js';
import { SourceInput } from './source-input.js';
import type { TaskEnv } from './task-env.js';

export async function openSource(
  env: TaskEnv,
  chain: Chain,
  generation: Generation,
  restored: SourceCheckpoint | undefined,
): Promise<SourceInput> {
  const { deployment, id, stage } = env;
  const { origin } = stage.source as SourceSpec;
  await env.deadLetters.open();
  const cursor = restored?.cursor;
  const feed =
    origin.kind === 'generator'
      ? new GeneratorFeed({ source: id.stage, signal: env.signal, wake: env.wake }, origin, cursor)
      : (deployment.feed?.(id, cursor, env.wake) ?? (await topicFeed(env, origin, generation, restored)));
  return new SourceInput(env, feed, chain.outputOf(stage.root).out, chain.setbacksOf(stage.root.node), restored);
}

async function topicFeed(
  env: TaskEnv,
  origin: TopicOrigin,
  generation: Generation,
  restored: SourceCheckpoint | undefined,
): Promise<Feed> {
  const { log, logger, codecs, skipLost } = env.deployment;
  const { partition } = env.id;
  const topic = generation.input?.name as string;
  const needs = { partition, log, logger, skipLost, wake: env.wake };
  return new TopicFeed(needs, {
    topic,
    epoch: restored?.epoch,
    from:
      (restored?.cursor as number | undefined) ??
      generation.startOffsets?.[partition] ??
      (await log.offset(topic, partition, 'earliest')),
    end: generation.endOffsets?.[partition] ?? Infinity,
    values: await codecs.decoder(origin.format, topic, 'value'),
    keys: await codecs.decoder(origin.select ? origin.keyFormat : 'bytes', topic, 'key'),
  });
}
