import type { Codecs } from '../../formats/codec.js';
import type { BigIntsAs } from '../../formats/json.js';
import { type Plan, topicSources } from '../../plan/plan.js';
import type { Bytes, Log } from '../../ports/log.js';
import { ValueReader } from '../../values/value-reader.js';

/**
 * For a run with no real topics: every output is written by what `encoderOf` gives for its topic, whatever its format, and sources have feeds of
 * their own.
 */
export function localCodecs(encoderOf: (topic: string) => (value: unknown, bigints?: BigIntsAs) => Bytes): Codecs {
  return {
    encoder: async (_format, topic, _part, bigints) => {
      const encode = encoderOf(topic);
      return (value) => encode(value, bigints);
    },
    decoder: () => Promise.reject(new Error('a local run has no topics to decode')),
  };
}

/** A key or a value that was written as JSON text, as dead letters always are, or by `encodeValue`. */
export function readLocal(part: Bytes | null): unknown {
  return part && (typeof part === 'string' ? JSON.parse(part) : new ValueReader(part as Buffer).value());
}

/** The layout takes a source's partition count from its topic, so each gets an empty one. */
export async function createSourceTopics(log: Log, plan: Plan, partitions: number): Promise<void> {
  await log.create(topicSources(plan).map(({ name }) => ({ name, partitions, kind: 'frames' })));
}
