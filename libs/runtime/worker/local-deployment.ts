import type { Codecs } from '../../formats/codec.js';
import type { BigIntsAs } from '../../formats/json.js';
import { type Plan, topicSources } from '../../plan/plan.js';
import type { Bytes, Log } from '../../ports/log.js';

/**
 * For a run with no real topics: every output is written by `encode`, whatever its format, and sources have feeds of
 * their own.
 */
export function localCodecs(encode: (value: unknown, bigints?: BigIntsAs) => Bytes): Codecs {
  return {
    encoder: async (_format, _topic, _part, bigints) => (value) => encode(value, bigints),
    decoder: () => Promise.reject(new Error('a local run has no topics to decode')),
  };
}

/** The layout takes a source's partition count from its topic, so each gets an empty one. */
export async function createSourceTopics(log: Log, plan: Plan, partitions: number): Promise<void> {
  await log.create(topicSources(plan).map(({ name }) => ({ name, partitions, kind: 'frames' })));
}
