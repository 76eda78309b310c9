import { JobError } from '../errors/job-error.js';
import { type LogReader, type LogRecord, OutOfRange } from '../ports/log.js';
import { committedFilter } from './aborted-filter.js';
import { type Batch, splitBatches } from './batch-reader.js';
import type { Cluster } from './cluster.js';
import { Code, codeOf } from './kafka-error.js';
import type { Link } from './link.js';
import { type Fetched, fetch } from './requests.js';

const FETCH_BYTES = 2 * 1024 * 1024;
const LONG_POLL_MS = 2000;
const RETRY_MS = 200;
/**
 * At the end of a partition, fetches are this far apart. Otherwise each small write would cost us and the broker one.
 */
const GATHER_MS = 15;
/** After this long without a good fetch, the task is told, so that it logs why and checks its topics. */
const PATIENCE_MS = 15_000;

/**
 * Fetches one partition over a connection of its own, one reply ahead of what is taken. A stalled taker stalls nothing
 * else.
 */
export class PartitionReader implements LogReader {
  position: number;
  readonly #cluster: Cluster;
  readonly #topic: string;
  readonly #partition: number;
  readonly #wake: () => void;
  /** Committed batches. */
  readonly #queue: Batch[] = [];
  #queuedBytes = 0;
  #fetchedTo: number;
  #ends: Pick<Fetched, 'highWatermark' | 'stableEnd'> | undefined;
  #link: Link | undefined;
  #topicId: string | undefined;
  #heardAt = 0;
  #fetching = false;
  #gathering = false;
  #failure: unknown;
  #closed = false;

  constructor(cluster: Cluster, topic: string, partition: number, from: number, wake: () => void) {
    this.position = this.#fetchedTo = from;
    this.#cluster = cluster;
    this.#topic = topic;
    this.#partition = partition;
    this.#wake = wake;
    void this.#fill();
  }

  get lag(): number {
    return Math.max(0, (this.#ends?.stableEnd ?? 0) - this.position, this.#fetchedTo - this.position);
  }

  get caughtUp(): boolean {
    // A broker that has gone silent says nothing about what its successor holds.
    const heardLately = Date.now() - this.#heardAt < LONG_POLL_MS + 1000;
    return this.#ends !== undefined && this.position >= this.#ends.highWatermark && heardLately;
  }

  take(): readonly LogRecord[] | undefined {
    const batch = this.#queue.shift();
    if (batch === undefined && this.position === this.#fetchedTo) {
      if (this.#failure !== undefined) throw this.#failure;
      return undefined;
    }
    const records = batch?.records(this.position) ?? [];
    this.position = this.#queue[0]?.baseOffset ?? this.#fetchedTo;
    this.#queuedBytes -= batch?.bytes.length ?? 0;
    void this.#fill();
    return records;
  }

  close(): void {
    this.#closed = true;
    this.#link?.close();
  }

  async #fill(): Promise<void> {
    if (this.#fetching) return;
    this.#fetching = true;
    for (
      let failingSince: number | undefined;
      !this.#closed && this.#failure === undefined && this.#queuedBytes < FETCH_BYTES;
    ) {
      try {
        if (failingSince !== undefined) await this.#cluster.pause(RETRY_MS);
        else if (this.#gathering) await this.#cluster.pause(GATHER_MS);
        await this.#fetch();
        failingSince = undefined;
      } catch (error) {
        failingSince ??= Date.now();
        this.#onFailure(error, Date.now() - failingSince);
        this.#wake();
      }
    }
    this.#fetching = false;
  }

  async #fetch(): Promise<void> {
    if (this.#link === undefined) {
      const { address, topicId } = await this.#cluster.leader(this.#topic, this.#partition);
      this.#topicId ??= topicId;
      if (topicId !== this.#topicId) this.#failure = new Error(`topic ${this.#topic} has been made anew`);
      if (this.#closed || this.#failure !== undefined) return this.#wake();
      this.#link = this.#cluster.ownLink(address);
    }
    // The first reply comes at once, to say whether there is anything to read.
    const wait = this.#ends === undefined ? 0 : LONG_POLL_MS;
    const askedAt = Date.now();
    const reply = await this.#link.send(fetch(this.#topic, this.#partition, this.#fetchedTo, wait, FETCH_BYTES));
    const isCommitted = committedFilter(reply.aborted);
    for (const batch of splitBatches(reply.batches)) {
      if (isCommitted(batch) && batch.nextOffset > this.#fetchedTo) {
        this.#queue.push(batch);
        this.#queuedBytes += batch.bytes.length;
      }
      this.#fetchedTo = Math.max(this.#fetchedTo, batch.nextOffset);
    }
    const news = reply.batches.length > 0 || !this.caughtUp || reply.highWatermark !== this.#ends?.highWatermark;
    this.#ends = { highWatermark: reply.highWatermark, stableEnd: reply.stableEnd };
    // A reply that has waited for a frozen process is as old as when the broker gave it.
    this.#heardAt = Math.min(Date.now(), askedAt + wait);
    this.#gathering = reply.batches.length > 0 && this.#fetchedTo >= reply.stableEnd;
    if (news) this.#wake();
  }

  #onFailure(error: unknown, failingFor: number): void {
    this.#ends = undefined;
    this.#link?.close();
    this.#link = undefined;
    this.#cluster.forget(this.#topic);
    if (codeOf(error) === Code.offsetOutOfRange) this.#failure = new OutOfRange((error as Error).message);
    else if (error instanceof JobError || this.#cluster.closed || failingFor > PATIENCE_MS) this.#failure = error;
  }
}
