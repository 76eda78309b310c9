/**
 * Fetches the partitions of one topic that one broker leads, in one request at a time over a connection of its own. So
 * the cost follows how often there are records, and not how many partitions they are in. A reader whose taker has
 * stalled is left out, and stalls no other.
 */
import type { Cluster } from './cluster.js';
import type { Address } from './kafkajs.js';
import type { Link } from './link.js';
import { type Fetched, fetch, type Wanted } from './requests/records.js';

export const LONG_POLL_MS = 2000;
const MIB = 1024 * 1024;
const PARTITION_BYTES = { least: MIB / 32, most: 2 * MIB };
const REPLY_BYTES = 8 * MIB;
/** Past this much in the readers' queues, only one whose taker is waiting for it gets more. */
const QUEUED_BYTES = 8 * MIB;
/**
 * At the end of the partitions, fetches are this far apart, or each small write would cost us and the broker one. The
 * broker looks at every partition in each. Transactions come in bursts by themselves.
 */
const GATHER_MS = { plain: 15, transactional: 3, forEachPartition: 0.08 };
/** A request cannot be added to, so while a reader is left out it waits less, by how long the latest has been. */
const LEAST_POLL_MS = 10;

/** What a reader has got from a reply. */
export interface Yield {
  readonly largestBatch: number;
  readonly transactional: boolean;
}

export interface Fetching {
  wanted(): Wanted;
  readonly queuedBytes: number;
  /** False until it has had a reply. */
  readonly placed: boolean;
  /** True if the broker had more for it at the last reply. */
  readonly lagging: boolean;
  /** True if its taker has found nothing since then. */
  readonly hungry: boolean;
  fetched(reply: Fetched, heardAt: number, first: boolean): Yield | undefined;
  /** It must leave the fetcher. */
  failed(error: unknown): void;
}

export class Fetcher {
  readonly #cluster: Cluster;
  readonly #address: Address;
  readonly #topic: string;
  /** In the order in which they were last given records, so that each has its turn to be first in a request. */
  readonly #readers = new Set<Fetching>();
  /** Those in the request that is under way. */
  #asking = new Map<number, Fetching>();
  #link: Link | undefined;
  /** Set while a request is under way that may wait long. */
  #polling: Link | undefined;
  #running = false;
  #largestBatch = 0;
  /** Since when each reader that is left out of the requests has been. */
  #leftOut = new Map<Fetching, number>();

  constructor(cluster: Cluster, address: Address, topic: string) {
    this.#cluster = cluster;
    this.#address = address;
    this.#topic = topic;
  }

  get empty(): boolean {
    return this.#readers.size === 0;
  }

  add(reader: Fetching): void {
    this.#readers.add(reader);
    // Closing its connection is the only way to call a request off.
    if (this.#polling !== undefined && this.#polling.throttledUntil <= Date.now()) this.#hangUp();
    this.resume();
  }

  remove(reader: Fetching): void {
    this.#readers.delete(reader);
    this.#asking.delete(reader.wanted().partition);
    if (this.empty) this.#hangUp();
  }

  /** Call when a reader may have room again. */
  resume(): void {
    if (!this.#running) void this.#run();
  }

  #hangUp(): void {
    this.#asking = new Map();
    this.#link?.close();
    this.#link = this.#polling = undefined;
  }

  async #run(): Promise<void> {
    this.#running = true;
    // Readers that are opened together go into one request.
    await new Promise(setImmediate);
    for (let readers = this.#choose(); readers.length > 0; readers = this.#choose()) {
      const asking = new Map(readers.map((reader) => [reader.wanted().partition, reader]));
      this.#asking = asking;
      try {
        const rest = await this.#fetch(readers, asking);
        if (rest > 0) await this.#cluster.pause(rest);
      } catch (error) {
        if (this.#asking !== asking) continue;
        this.#hangUp();
        for (const reader of [...this.#readers]) reader.failed(error);
      }
    }
    this.#running = false;
  }

  get #partitionBytes(): number {
    const share = Math.max(QUEUED_BYTES / this.#readers.size, this.#largestBatch * 1.25, PARTITION_BYTES.least);
    return Math.floor(Math.min(share, PARTITION_BYTES.most));
  }

  #choose(): Fetching[] {
    const all = [...this.#readers];
    const share = this.#partitionBytes;
    const full = all.reduce((sum, { queuedBytes }) => sum + queuedBytes, 0) > QUEUED_BYTES;
    const isAwaited = (reader: Fetching): boolean => reader.hungry && reader.lagging;
    const hasRoom = ({ queuedBytes, lagging }: Fetching): boolean =>
      full ? queuedBytes === 0 && !lagging : queuedBytes < share;
    return [...all.filter(isAwaited), ...all.filter((reader) => !isAwaited(reader) && hasRoom(reader))];
  }

  /** Returns how long to rest before the next. */
  async #fetch(readers: readonly Fetching[], asking: Map<number, Fetching>): Promise<number> {
    this.#link ??= this.#cluster.ownLink(this.#address);
    const link = this.#link;
    const now = Date.now();
    const others = [...this.#readers].filter((reader) => !asking.has(reader.wanted().partition));
    this.#leftOut = new Map(others.map((reader) => [reader, this.#leftOut.get(reader) ?? now]));
    const patience = Math.max(LEAST_POLL_MS, (now - Math.max(...this.#leftOut.values())) / 8);
    // A reader's first reply comes at once, to say whether there is anything to read.
    const waitMs = readers.every(({ placed }) => placed) ? Math.floor(Math.min(patience, LONG_POLL_MS)) : 0;
    const askedAt = Math.max(now, link.throttledUntil);
    const limits = { waitMs, maxBytes: REPLY_BYTES, partitionBytes: this.#partitionBytes };
    this.#polling = waitMs > 5 * LEAST_POLL_MS ? link : undefined;
    const outcomes = await link.send(
      fetch(
        this.#topic,
        readers.map((reader) => reader.wanted()),
        limits,
      ),
    );
    this.#polling = undefined;
    // A reply that has waited for a frozen process is as old as when the broker gave it.
    const heardAt = Math.min(Date.now(), askedAt + waitMs);
    let gather = 0;
    for (const [partition, outcome] of outcomes) {
      const reader = this.#asking === asking ? asking.get(partition) : undefined;
      const found = reader && deliver(reader, outcome, heardAt, outcomes.size === 1);
      if (reader === undefined || found === undefined) continue;
      this.#largestBatch = Math.max(this.#largestBatch, found.largestBatch);
      gather = Math.max(gather, found.transactional ? GATHER_MS.transactional : GATHER_MS.plain);
      if (this.#readers.delete(reader)) this.#readers.add(reader);
    }
    return gather === 0 || readers.some(({ lagging }) => lagging)
      ? 0
      : gather + readers.length * GATHER_MS.forEachPartition;
  }
}

function deliver(reader: Fetching, outcome: Fetched | Error, heardAt: number, alone: boolean): Yield | undefined {
  try {
    if (outcome instanceof Error) throw outcome;
    // A view would keep the whole reply alive for as long as the slowest reader has its part.
    const own = alone || outcome.batches.length === 0 ? outcome : { ...outcome, batches: Buffer.from(outcome.batches) };
    return reader.fetched(own, heardAt, alone);
  } catch (error) {
    reader.failed(error);
    return undefined;
  }
}
