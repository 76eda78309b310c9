import { JobError } from '../errors/job-error.js';
import type { Bytes, Destination, Headers } from '../ports/log.js';
import { BatchBuilder, type BatchStamp, encodeHeaders, RECORD_OVERHEAD, sizeOf } from './batch-builder.js';
import { At } from './batch-format.js';
import type { TopicLimits } from './topics.js';

const BATCH_BYTES = 1024 * 1024;

/** What the writers of one set of buffers share. */
export interface Tally {
  pendingBytes: number;
  /** The wall clock, read once for each batch. */
  now: number;
}

/** Collects one partition's records into batches that the topic will take. */
export class PartitionWriter implements Destination {
  readonly topic: string;
  readonly partition: number;
  readonly maxRecordBytes: number;
  readonly compression: BatchStamp['compression'];
  readonly batchBytes: number;
  endOffset = 0;
  readonly #limits: TopicLimits;
  readonly #tally: Tally;
  #batches: BatchBuilder[] = [];
  #open: BatchBuilder | undefined;
  /** The size of the last batch, as a guess at the next. */
  #lastSize = 1024;

  constructor(
    topic: string,
    partition: number,
    limits: TopicLimits,
    compression: BatchStamp['compression'],
    tally: Tally,
  ) {
    this.topic = topic;
    this.partition = partition;
    this.compression = compression;
    // Compression can make random bytes a little larger.
    const room = Math.floor(limits.maxBatchBytes * (compression ? 0.98 : 1));
    this.maxRecordBytes = room - At.records - RECORD_OVERHEAD;
    this.batchBytes = Math.min(room, BATCH_BYTES);
    this.#limits = limits;
    this.#tally = tally;
  }

  append(key: Bytes | null, value: Bytes | null, wished: number, headers?: Headers, firm = false): void {
    const keySize = sizeOf(key);
    const valueSize = sizeOf(value);
    const encodedHeaders = encodeHeaders(headers);
    const size = keySize + valueSize + encodedHeaders.length;
    if (size > this.maxRecordBytes) {
      throw new JobError(
        `A record of ${size} bytes is too large for topic ${this.topic}, whose max.message.bytes is ${this.#limits.maxBatchBytes}.`,
      );
    }
    let batch = this.#open;
    if (batch === undefined || batch.size + size + RECORD_OVERHEAD > this.batchBytes) batch = this.#begin();
    const { now } = this.#tally;
    const kept = firm || (wished >= 0 && wished >= now - this.#limits.maxAge && wished <= now + this.#limits.maxAhead);
    batch.append(key, keySize, value, valueSize, kept ? Math.floor(wished) : now, encodedHeaders);
    this.#tally.pendingBytes += size + RECORD_OVERHEAD / 2;
  }

  get hasRecords(): boolean {
    return this.#open !== undefined;
  }

  /** Hands over what has been appended. */
  drain(): BatchBuilder[] {
    const batches = this.#batches;
    if (batches.length > 0) this.#lastSize = batches[0].size;
    this.#batches = [];
    this.#open = undefined;
    return batches;
  }

  #begin(): BatchBuilder {
    this.#tally.now = Date.now();
    this.#open = new BatchBuilder(
      this.#open === undefined ? Math.min(this.#lastSize * 1.25, this.batchBytes) | 0 : this.batchBytes,
    );
    this.#batches.push(this.#open);
    return this.#open;
  }
}
