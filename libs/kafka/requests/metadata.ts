import type { ByteReader } from '../../values/byte-reader.js';
import { ByteWriter } from '../../values/byte-writer.js';
import { Code, refusal } from '../kafka-error.js';
import type { Address } from '../kafkajs.js';
import type { Request } from '../link.js';
import { readCount, repeat, skipTags, writeCompactString } from './fields.js';

export interface PartitionMetadata {
  /** Undefined while it has none. */
  readonly leader: Address | undefined;
  /** Rises with each change of leader. */
  readonly epoch: number;
  readonly replicas: number;
}

export interface TopicMetadata {
  readonly id: string;
  readonly partitions: readonly PartitionMetadata[];
}

export interface Metadata {
  readonly brokers: readonly Address[];
  readonly controller: Address | undefined;
  /** Topics that do not exist are left out. One that may not be described has the error for that. */
  readonly topics: ReadonlyMap<string, TopicMetadata | Error>;
}

/**
 * Version 10 is the first with topic ids. Its headers end in tagged fields, which kafkajs takes for part of the body.
 */
export function metadata(names: readonly string[]): Request<Metadata> {
  const body = new ByteWriter().int8(0).varint(names.length + 1);
  for (const name of names) writeCompactString(body.raw(Buffer.alloc(16)), name).int8(0);
  // No topic is created, no authorized operations are wanted, and there are no tagged fields.
  body.int32(0);
  return { key: 3, version: 10, action: 'describe topics', body: [body.written()], decode };
}

function decode(reply: ByteReader, throttled: (ms: number) => void): Metadata {
  const count = (): number => readCount(reply);
  skipTags(reply);
  throttled(reply.int32());
  const brokers = new Map<number, Address>();
  repeat(count(), () => {
    const id = reply.int32();
    brokers.set(id, { id, host: reply.text(count()), port: reply.int32() });
    reply.skip(count());
    skipTags(reply);
  });
  reply.skip(count());
  const controller = brokers.get(reply.int32());
  const topics = new Map<string, TopicMetadata | Error>();
  repeat(count(), () => {
    const [code, name, id] = [reply.int16(), reply.text(count()), reply.text(16, 'base64url')];
    const partitions: PartitionMetadata[] = [];
    reply.skip(1);
    repeat(count(), () => {
      reply.skip(2);
      const [partition, leader, epoch] = [reply.int32(), brokers.get(reply.int32()), reply.int32()];
      const [replicas] = repeat(3, () => repeat(count(), () => reply.int32()).length);
      partitions[partition] = { leader, epoch, replicas };
      skipTags(reply);
    });
    reply.skip(4);
    skipTags(reply);
    if (code === 0) topics.set(name, { id, partitions });
    else if (code !== Code.unknownTopic) topics.set(name, refusal(code, `describe topic ${name}`));
  });
  return { brokers: [...brokers.values()], controller, topics };
}
