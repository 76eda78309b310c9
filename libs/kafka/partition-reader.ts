import { JobError } from '../errors/job-error.js';
import { isSameTopic, type LogReader, type LogRecord, OutOfRange, Truncated } from '../ports/log.js';
import { committedFilter } from './aborted-filter.js';
import { type Batch, splitBatches } from './batch-reader.js';
import type { Cluster } from './cluster.js';
import { type Fetcher, type Fetching, LONG_POLL_MS, type Yield } from './fetcher.js';
import { Code, codeOf } from './kafka-error.js';
import type { Address } from './kafkajs.js';
import { endOfEpoch, type Fetched, type Wanted } from './requests/records.js';

const RETRY_MS = 200;
/** After this long without a good fetch, the task is told, so that it logs why and checks its topics. */
const PATIENCE_MS = 15_000;

/**
 * Holds what has been fetched of one partition until it is taken. It follows the partition's leader, and asks each new
 * one whether it has all that was read from the last.
 */
export class PartitionReader implements LogReader, Fetching {
  queuedBytes = 0;
  hungry = false;
  position: number;
  epoch: number | undefined;
  readonly #cluster: Cluster;
  readonly #topic: string;
  readonly #partition: number;
  readonly #wake: () => void;
  /** Committed batches. */
  readonly #queue: Batch[] = [];
  #fetchedTo: number;
  /** The leader epoch of the last batch that was fetched, and that of the leader that is being read. */
  #fetchedEpoch: number | undefined;
  #leaderEpoch = -1;
  readonly #unwatch: () => void;
  #ends: Pick<Fetched, 'highWatermark' | 'stableEnd'> | undefined;
  readonly #fetcherAt: (leader: Address) => Fetcher;
  #fetcher: Fetcher | undefined;
  #failingSince: number | undefined;
  #topicId: string | undefined;
  #heardAt = 0;
  /** True if only its leader's standing kept it from being caught up, when it was last asked. */
  #doubted = false;
  #failure: unknown;
  #closed = false;

  constructor(
    cluster: Cluster,
    start: { topic: string; partition: number; from: number; epoch?: number },
    wake: () => void,
    fetcherAt: (leader: Address) => Fetcher,
  ) {
    const { topic, partition, from } = start;
    this.epoch = this.#fetchedEpoch = start.epoch;
    this.position = this.#fetchedTo = from;
    this.#cluster = cluster;
    this.#topic = topic;
    this.#partition = partition;
    this.#wake = wake;
    this.#fetcherAt = fetcherAt;
    this.#unwatch = cluster.directory.watch(topic, () => this.#checkLeader());
    void this.#attach();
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
      this.hungry = true;
      if (this.lagging) this.#fetcher?.resume();
      return undefined;
    }
    const records = batch === undefined ? [] : this.#recordsOf(batch);
    // Markers and aborted batches are passed over, and they may be of a later epoch than the batch that is taken.
    this.epoch = this.#queue[0]?.epoch ?? this.#fetchedEpoch;
    this.position = this.#queue[0]?.baseOffset ?? this.#fetchedTo;
    this.queuedBytes -= batch?.bytes.length ?? 0;
    this.#fetcher?.resume();
    return records;
  }

  close(): void {
    this.#closed = true;
    this.#unwatch();
    this.#detach();
  }

  get placed(): boolean {
    return this.#ends !== undefined;
  }

  get lagging(): boolean {
    return this.#fetchedTo < (this.#ends?.stableEnd ?? 0);
  }

  wanted(): Wanted {
    return { partition: this.#partition, epoch: this.#leaderEpoch, offset: this.#fetchedTo };
  }

  fetched(reply: Fetched, heardAt: number, first: boolean): Yield | undefined {
    const batches = reply.batches.length === 0 ? [] : this.#enqueue(reply, first);
    const news = batches.length > 0 || !this.caughtUp || reply.highWatermark !== this.#ends?.highWatermark;
    this.#ends = { highWatermark: reply.highWatermark, stableEnd: reply.stableEnd };
    this.#heardAt = heardAt;
    this.#failingSince = undefined;
    if (news) this.#wake();
    if (batches.length === 0) return undefined;
    this.hungry = false;
    const largestBatch = batches.reduce((most, { bytes }) => Math.max(most, bytes.length), 0);
    return { largestBatch, transactional: batches[0].isTransactional };
  }

  failed(error: unknown): void {
    this.#detach();
    void this.#recover(error);
  }

  #recordsOf(batch: Batch): LogRecord[] {
    try {
      return batch.records(this.position);
    } catch (error) {
      if (!(error instanceof JobError)) throw error;
      throw new JobError(`${this.#topic} partition ${this.#partition}, offset ${batch.baseOffset}: ${error.message}`);
    }
  }

  #enqueue({ batches: bytes, aborted }: Fetched, first: boolean): Batch[] {
    const isCommitted = committedFilter(aborted);
    const batches = splitBatches(bytes, first);
    for (const batch of batches) {
      if (isCommitted(batch) && batch.nextOffset > this.#fetchedTo) {
        this.#queue.push(batch);
        this.queuedBytes += batch.bytes.length;
      }
      if (batch.nextOffset > this.#fetchedTo && batch.epoch >= 0) this.#fetchedEpoch = batch.epoch;
      this.#fetchedTo = Math.max(this.#fetchedTo, batch.nextOffset);
    }
    return batches;
  }

  #checkLeader(): void {
    if (
      this.#fetcher !== undefined &&
      this.#cluster.directory.epochOf(this.#topic, this.#partition).epoch !== this.#leaderEpoch
    )
      this.failed(new Error(`${this.#topic} partition ${this.#partition} has a new leader`));
    // It may be caught up again, now that its leader is confirmed.
    else if (this.#doubted && this.caughtUp) this.#wake();
  }

  #detach(): void {
    this.#fetcher?.remove(this);
    this.#fetcher = this.#ends = undefined;
  }

  async #attach(): Promise<void> {
    const [topic, partition] = [this.#topic, this.#partition];
    try {
      const { address, topicId, epoch } = await this.#cluster.directory.leader(topic, partition);
      this.#topicId ??= topicId;
      if (!isSameTopic(topicId, this.#topicId)) return this.#giveUp(new Error(`topic ${topic} has been made anew`));
      this.#leaderEpoch = epoch;
      if (this.#fetchedEpoch !== undefined && this.#fetchedEpoch < epoch) {
        const end = await this.#cluster.link(address).send(endOfEpoch({ topic, partition, epoch }, this.#fetchedEpoch));
        if (end >= 0 && end < this.#fetchedTo) return this.#giveUp(new Truncated(end));
      }
      if (this.#closed) return;
      this.#fetcher = this.#fetcherAt(address);
      this.#fetcher.add(this);
    } catch (error) {
      void this.#recover(error);
    }
  }

  async #recover(error: unknown): Promise<void> {
    const { directory } = this.#cluster;
    if (this.#closed) return;
    this.#failingSince ??= Date.now();
    directory.doubt(this.#topic);
    if (codeOf(error) === Code.offsetOutOfRange) {
      // A former leader's log ends sooner than its successor's.
      const leader = await directory.leader(this.#topic, this.#partition, true).catch(() => undefined);
      if (leader?.epoch === this.#leaderEpoch) return this.#giveUp(new OutOfRange((error as Error).message));
    } else if (error instanceof JobError || this.#cluster.closed || Date.now() - this.#failingSince > PATIENCE_MS) {
      return this.#giveUp(error);
    }
    this.#wake();
    await this.#cluster.pause(RETRY_MS).catch(() => {});
    if (!this.#closed) await this.#attach();
  }

  #giveUp(failure: unknown): void {
    this.#failure = failure;
    this.#wake();
  }
}
