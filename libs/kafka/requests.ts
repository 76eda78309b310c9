/** The four requests for which kafkajs's versions are too old, too slow or wrong. */
import type { ByteReader } from '../values/byte-reader.js';
import { ByteWriter } from '../values/byte-writer.js';
import { Code, refusal } from './kafka-error.js';
import type { Address } from './kafkajs.js';
import type { Request } from './link.js';

function writeString(writer: ByteWriter, text: string): ByteWriter {
  writer.int16(Buffer.byteLength(text)).utf8(text);
  return writer;
}

function readString(reader: ByteReader): string | null {
  const length = reader.int16();
  return length < 0 ? null : reader.text(length);
}

function repeat<T>(count: number, read: () => T): T[] {
  const items: T[] = [];
  for (let i = 0; i < count; i++) items.push(read());
  return items;
}

export interface TopicMetadata {
  readonly id: string;
  /** By partition; undefined while it has no leader. */
  readonly leaders: readonly (Address | undefined)[];
}

export interface Metadata {
  readonly brokers: readonly Address[];
  readonly controller: Address | undefined;
  /** Topics that do not exist are left out. */
  readonly topics: ReadonlyMap<string, TopicMetadata>;
}

/**
 * Version 10 is the first with topic ids. Its headers end in tagged fields, which kafkajs takes for part of the body.
 */
export function metadata(names: readonly string[]): Request<Metadata> {
  const body = new ByteWriter().int8(0).varint(names.length + 1);
  for (const name of names) {
    body
      .raw(Buffer.alloc(16))
      .varint(Buffer.byteLength(name) + 1)
      .utf8(name);
    body.int8(0);
  }
  // No topic is created, no authorized operations are wanted, and there are no tagged fields.
  body.int32(0);
  return { key: 3, version: 10, action: 'describe topics', body: [body.written()], decode: decodeMetadata };
}

function decodeMetadata(reply: ByteReader): Metadata {
  const count = (): number => Math.max(0, reply.varint() - 1);
  const skipTags = (): unknown => repeat(reply.varint(), () => [reply.varint(), reply.skip(reply.varint())]);
  skipTags();
  reply.skip(4);
  const brokers = new Map<number, Address>();
  repeat(count(), () => {
    brokers.set(reply.int32(), { host: reply.text(count()), port: reply.int32() });
    reply.skip(count());
    skipTags();
  });
  reply.skip(count());
  const controller = brokers.get(reply.int32());
  const topics = new Map<string, TopicMetadata>();
  repeat(count(), () => {
    const [code, name, id] = [reply.int16(), reply.text(count()), reply.text(16, 'base64url')];
    const leaders: (Address | undefined)[] = [];
    reply.skip(1);
    repeat(count(), () => {
      reply.skip(2);
      leaders[reply.int32()] = brokers.get(reply.int32());
      reply.skip(4);
      repeat(3, () => reply.skip(4 * count()));
      skipTags();
    });
    reply.skip(4);
    skipTags();
    if (code === 0) topics.set(name, { id, leaders });
    else if (code !== Code.unknownTopic) throw refusal(code, `describe topic ${name}`);
  });
  return { brokers: [...brokers.values()], controller, topics };
}

export interface NewTopic {
  readonly name: string;
  readonly partitions: number;
  /** -1 follows the broker's default, which needs version 4. */
  readonly replicationFactor: number;
  readonly configs: Readonly<Record<string, string | number>>;
}

export function createTopics(topics: readonly NewTopic[]): Request<void> {
  const body = new ByteWriter().int32(topics.length);
  for (const { name, partitions, replicationFactor, configs } of topics) {
    writeString(body, name).int32(partitions).int16(replicationFactor).int32(0).int32(Object.keys(configs).length);
    for (const [key, value] of Object.entries(configs)) writeString(writeString(body, key), String(value));
  }
  body.int32(20_000).int8(0);
  const decode = (reply: ByteReader): void => {
    reply.skip(4);
    repeat(reply.int32(), () => {
      const [name, code, detail] = [readString(reply), reply.int16(), readString(reply)];
      if (code !== 0 && code !== Code.topicExists) throw refusal(code, `create topic ${name}`, detail);
    });
  };
  return { key: 19, version: 4, action: 'create topics', body: [body.written()], decode };
}

export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

export interface Fetched {
  readonly highWatermark: number;
  readonly stableEnd: number;
  readonly aborted: readonly AbortedTransaction[];
  readonly batches: Buffer;
}

/** Reads one partition, committed records only. */
export function fetch(
  topic: string,
  partition: number,
  offset: number,
  waitMs: number,
  maxBytes: number,
): Request<Fetched> {
  const action = `read ${topic} partition ${partition}`;
  const body = new ByteWriter().int32(-1).int32(waitMs).int32(1).int32(maxBytes).int8(1).int32(0).int32(-1);
  writeString(body.int32(1), topic).int32(1).int32(partition).int32(-1).int64(offset).int64(-1).int32(maxBytes);
  body.int32(0).int16(0);
  const decode = (reply: ByteReader): Fetched => {
    const check = (code: number): void => {
      if (code !== 0) throw refusal(code, action);
    };
    reply.skip(4);
    check(reply.int16());
    reply.skip(4);
    // A throttled reply has no topic.
    if (reply.int32() === 0) throw refusal(89, action, 'the client is over its quota');
    readString(reply);
    reply.skip(8);
    check(reply.int16());
    const [highWatermark, stableEnd] = [reply.int64(), reply.int64(), reply.int64()];
    const aborted = repeat(reply.int32(), () => ({ producerId: reply.int64(), firstOffset: reply.int64() }));
    reply.skip(4);
    return { highWatermark, stableEnd, aborted, batches: reply.raw(Math.max(0, reply.int32())) };
  };
  return { key: 1, version: 11, action, body: [body.written()], decode };
}

export interface PartitionBatch {
  readonly topic: string;
  readonly partition: number;
  readonly batch: Buffer;
}

interface Written {
  readonly code: number;
  /** Of the batch's first record. */
  readonly offset: number;
}

/** Writes at most one batch to each partition, and gives the outcome of each, in order. */
export function produce(transactionalId: string, batches: readonly PartitionBatch[]): Request<Written[]> {
  const topics = [...new Set(batches.map(({ topic }) => topic))];
  const body: Buffer[] = [];
  let fields = writeString(new ByteWriter(), transactionalId).int16(-1).int32(25_000).int32(topics.length);
  for (const topic of topics) {
    const own = batches.filter((batch) => batch.topic === topic);
    writeString(fields, topic).int32(own.length);
    for (const { partition, batch } of own) {
      body.push(fields.int32(partition).int32(batch.length).written(), batch);
      fields = new ByteWriter();
    }
  }
  const decode = (reply: ByteReader): Written[] => {
    const offsets = new Map<string, Written>();
    repeat(reply.int32(), () => {
      const topic = readString(reply);
      repeat(reply.int32(), () => {
        const [partition, code, offset] = [reply.int32(), reply.int16(), reply.int64(), reply.skip(16)];
        offsets.set(`${topic}:${partition}`, { code, offset });
      });
    });
    if (offsets.size !== batches.length) throw new Error('the reply leaves out a partition that was written');
    return batches.map(({ topic, partition }) => offsets.get(`${topic}:${partition}`) as Written);
  };
  return { key: 0, version: 7, action: 'write records', body, decode };
}
