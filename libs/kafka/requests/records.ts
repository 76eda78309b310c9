/** Requests for a partition's records and offsets, for which kafkajs's versions are too old or too slow. */
import type { ByteReader } from '../../values/byte-reader.js';
import { ByteWriter } from '../../values/byte-writer.js';
import { refusal } from '../kafka-error.js';
import type { Request } from '../link.js';
import { readString, repeat, writeString } from './fields.js';

/** A partition, and the leader epoch that the broker must be at to answer for it; -1 for any. */
export interface Place {
  readonly topic: string;
  readonly partition: number;
  readonly epoch: number;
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

export interface Wanted {
  readonly partition: number;
  readonly epoch: number;
  readonly offset: number;
}

export interface FetchLimits {
  readonly waitMs: number;
  readonly maxBytes: number;
  /** The first partition that has anything gives a batch however large that is. */
  readonly partitionBytes: number;
}

/** Reads committed records, and gives each partition's outcome. A reply that was held back for a quota has none. */
export function fetch(
  topic: string,
  wanted: readonly Wanted[],
  limits: FetchLimits,
): Request<Map<number, Fetched | Error>> {
  const action = `read ${topic}`;
  const body = new ByteWriter(64 + topic.length + 28 * wanted.length);
  body.int32(-1).int32(limits.waitMs).int32(1).int32(limits.maxBytes).int8(1).int32(0).int32(-1);
  writeString(body.int32(1), topic).int32(wanted.length);
  for (const { partition, epoch, offset } of wanted)
    body.int32(partition).int32(epoch).int64(offset).int64(-1).int32(limits.partitionBytes);
  body.int32(0).int16(0);
  const decode = (reply: ByteReader, throttled: (ms: number) => void): Map<number, Fetched | Error> => {
    const outcomes = new Map<number, Fetched | Error>();
    throttled(reply.int32());
    const code = reply.int16();
    if (code !== 0) throw refusal(code, action);
    reply.skip(4);
    for (let topics = reply.int32(); topics > 0; topics--) {
      readString(reply);
      for (let left = reply.int32(); left > 0; left--) {
        const [partition, own, highWatermark, stableEnd] = [
          reply.int32(),
          reply.int16(),
          reply.int64(),
          reply.int64(),
          reply.int64(),
        ];
        const aborted = repeat(reply.int32(), () => ({ producerId: reply.int64(), firstOffset: reply.int64() }));
        reply.skip(4);
        const size = reply.int32();
        const batches = size > 0 ? reply.raw(size) : NO_BYTES;
        outcomes.set(
          partition,
          own === 0 ? { highWatermark, stableEnd, aborted, batches } : refusal(own, `${action} partition ${partition}`),
        );
      }
    }
    return outcomes;
  };
  return { key: 1, version: 11, action, body: [body.written()], decode };
}

const NO_BYTES = Buffer.alloc(0);

/** The first offset at or after a time, or -1. The times -1 and -2 stand for the end and the start. */
export function listOffset({ topic, partition, epoch }: Place, time: number, committed = false): Request<number> {
  const body = writeString(new ByteWriter().int32(-1).int8(Number(committed)).int32(1), topic);
  body.int32(1).int32(partition).int32(epoch).int64(time);
  const action = `list the offsets of ${topic}`;
  const decode = (reply: ByteReader, throttled: (ms: number) => void): number => {
    throttled(reply.int32());
    reply.skip(4);
    readString(reply);
    reply.skip(8);
    const [code, , offset] = [reply.int16(), reply.int64(), reply.int64()];
    if (code !== 0) throw refusal(code, action);
    return offset;
  };
  return { key: 2, version: 5, action, body: [body.written()], decode };
}

/** Where the records that were written in the epoch `past` end in the leader's log, or -1 if it cannot say. */
export function endOfEpoch({ topic, partition, epoch }: Place, past: number): Request<number> {
  const body = writeString(new ByteWriter().int32(-1).int32(1), topic)
    .int32(1)
    .int32(partition)
    .int32(epoch)
    .int32(past);
  const action = `describe the leaders of ${topic}`;
  const decode = (reply: ByteReader, throttled: (ms: number) => void): number => {
    throttled(reply.int32());
    reply.skip(4);
    readString(reply);
    reply.skip(4);
    const code = reply.int16();
    if (code !== 0) throw refusal(code, action);
    reply.skip(8);
    return reply.int64();
  };
  return { key: 23, version: 3, action, body: [body.written()], decode };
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
  const decode = (reply: ByteReader, throttled: (ms: number) => void): Written[] => {
    const offsets = new Map<string, Written>();
    repeat(reply.int32(), () => {
      const topic = readString(reply);
      repeat(reply.int32(), () => {
        const [partition, code, offset] = [reply.int32(), reply.int16(), reply.int64(), reply.skip(16)];
        offsets.set(`${topic}:${partition}`, { code, offset });
      });
    });
    throttled(reply.int32());
    if (offsets.size !== batches.length) throw new Error('the reply leaves out a partition that was written');
    return batches.map(({ topic, partition }) => offsets.get(`${topic}:${partition}`) as Written);
  };
  return { key: 0, version: 7, action: 'write records', body, decode };
}
