import { JobError } from '../errors/job-error.js';
import { isSameTopic, type LogReader, type LogRecord, OutOfRange, Truncated } from '../ports/log.js';
import { committedFilter } from './aborted-filter.js';
import { type Batch, splitBatches } from './batch-reader.js';
import type { Cluster } from './cluster.js';
import { Code, codeOf } from './kafka-error.js';
import type { Link } from './link.js';
import { endOfEpoch, type Fetched, fetch, type Place } from './requests/records.js';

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
 * else. It follows the partition's leader, and asks each new one whether it has all that was read from the last.
 */
export class PartitionReader implements LogReader {
  position: number;
  epoch: number | undefined;
  readonly #cluster: Cluster;
  readonly #topic: string;
  readonly #partition: number;
  readonly #wake: () => void;
  /** Committed batches. */
  readonly #queue: Batch[] = [];
  #queuedBytes = 0;
  #fetchedTo: number;
  /** The leader epoch of the last batch that was fetched, and that of the leader that is being read. */
  #fetchedEpoch: number | undefined;
  #leaderEpoch = -1;
  readonly #unwatch: () => void;
  #ends: Pick<Fetched, 'highWatermark' | 'stableEnd'> | undefined;
  #link: Link | undefined;
  #topicId: string | undefined;
  #heardAt = 0;
  #fetching = false;
  #gathering = false;
  /** True if only its leader's standing kept it from being caught up, when it was last asked. */
  #doubted = false;
  #failure: unknown;
  #closed = false;

  constructor(
    cluster: Cluster,
    start: { topic: string; partition: number; from: number; epoch?: number },
    wake: () => void,
  ) {
    const { topic, partition, from } = start;
    this.epoch = this.#fetchedEpoch = start.epoch;
    this.position = this.#fetchedTo = from;
    this.#cluster = cluster;
    this.#topic = topic;
    this.#partition = partition;
    this.#wake = wake;
    this.#unwatch = cluster.directory.watch(topic, () => this.#checkLeader());
    void this.#fill();
  }

  get lag(): number {
    return Math.max(0, (this.#ends?.stableEnd ?? 0) - this.position, this.#fetchedTo - this.position);
  }

  get caughtUp(): boolean {
    // A broker that has gone silent says nothing about what its successor holds.
    const heardLately = Date.now() - this.#heardAt < LONG_POLL_MS + 1000;
    if (this.#ends === undefined || this.position < this.#ends.highWatermark || !heardLately) return false;
    // Nor does one that has been replaced without knowing it.
    const { epoch, recent } = this.#cluster.directory.epochOf(this.#topic, this.#partition);
    this.#doubted = !recent || epoch !== this.#leaderEpoch;
    return !this.#doubted;
  }

  take(): readonly LogRecord[] | undefined {
    const batch = this.#queue.shift();
    if (batch === undefined && this.position === this.#fetchedTo) {
      if (this.#failure !== undefined) throw this.#failure;
      return undefined;
    }
    const records = batch === undefined ? [] : this.#recordsOf(batch);
    // Markers and aborted batches are passed over, and they may be of a later epoch than the batch that is taken.
    this.epoch = this.#queue[0]?.epoch ?? this.#fetchedEpoch;
    this.position = this.#queue[0]?.baseOffset ?? this.#fetchedTo;
    this.#queuedBytes -= batch?.bytes.length ?? 0;
    void this.#fill();
    return records;
  }

  close(): void {
    this.#closed = true;
    this.#unwatch();
    this.#link?.close();
  }

  #recordsOf(batch: Batch): LogRecord[] {
    try {
      return batch.records(this.position);
    } catch (error) {
      if (!(error instanceof JobError)) throw error;
      throw new JobError(`${this.#topic} partition ${this.#partition}, offset ${batch.baseOffset}: ${error.message}`);
    }
  }

  #checkLeader(): void {
    if (
      this.#link !== undefined &&
      this.#cluster.directory.epochOf(this.#topic, this.#partition).epoch !== this.#leaderEpoch
    )
      this.#link.close();
    // It may be caught up again, now that its leader is confirmed.
    else if (this.#doubted && this.caughtUp) this.#wake();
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
        await this.#onFailure(error, Date.now() - failingSince);
        this.#wake();
      }
    }
    this.#fetching = false;
  }

  async #fetch(): Promise<void> {
    const link = this.#link ?? (await this.#connect());
    if (link === undefined) return this.#wake();
    // The first reply comes at once, to say whether there is anything to read.
    const wait = this.#ends === undefined ? 0 : LONG_POLL_MS;
    const askedAt = Math.max(Date.now(), link.throttledUntil);
    const reply = await link.send(fetch(this.#place(), this.#fetchedTo, wait, FETCH_BYTES));
    // The link waits for the quota before the next fetch.
    if (reply === undefined) return;
    const isCommitted = committedFilter(reply.aborted);
    for (const batch of splitBatches(reply.batches)) {
      if (isCommitted(batch) && batch.nextOffset > this.#fetchedTo) {
        this.#queue.push(batch);
        this.#queuedBytes += batch.bytes.length;
      }
      if (batch.nextOffset > this.#fetchedTo && batch.epoch >= 0) this.#fetchedEpoch = batch.epoch;
      this.#fetchedTo = Math.max(this.#fetchedTo, batch.nextOffset);
    }
    const news = reply.batches.length > 0 || !this.caughtUp || reply.highWatermark !== this.#ends?.highWatermark;
    this.#ends = { highWatermark: reply.highWatermark, stableEnd: reply.stableEnd };
    // A reply that has waited for a frozen process is as old as when the broker gave it.
    this.#heardAt = Math.min(Date.now(), askedAt + wait);
    this.#gathering = reply.batches.length > 0 && this.#fetchedTo >= reply.stableEnd;
    if (news) this.#wake();
  }

  #place(): Place {
    return { topic: this.#topic, partition: this.#partition, epoch: this.#leaderEpoch };
  }

  async #connect(): Promise<Link | undefined> {
    const { address, topicId, epoch } = await this.#cluster.directory.leader(this.#topic, this.#partition);
    this.#topicId ??= topicId;
    if (!isSameTopic(topicId, this.#topicId)) this.#failure = new Error(`topic ${this.#topic} has been made anew`);
    if (this.#closed || this.#failure !== undefined) return undefined;
    this.#leaderEpoch = epoch;
    const link = this.#cluster.ownLink(address);
    this.#link = link;
    if (this.#fetchedEpoch === undefined || this.#fetchedEpoch >= epoch) return link;
    const end = await link.send(endOfEpoch(this.#place(), this.#fetchedEpoch));
    if (end < 0 || end >= this.#fetchedTo) return link;
    this.#failure = new Truncated(end);
    return undefined;
  }

  async #onFailure(error: unknown, failingFor: number): Promise<void> {
    const { directory } = this.#cluster;
    this.#ends = undefined;
    this.#link?.close();
    this.#link = undefined;
    directory.doubt(this.#topic);
    if (codeOf(error) === Code.offsetOutOfRange) {
      // A former leader's log ends sooner than its successor's.
      const leader = await directory.leader(this.#topic, this.#partition, true).catch(() => undefined);
      if (leader?.epoch === this.#leaderEpoch) this.#failure = new OutOfRange((error as Error).message);
    } else if (error instanceof JobError || this.#cluster.closed || failingFor > PATIENCE_MS) {
      this.#failure = error;
    }
  }
}
