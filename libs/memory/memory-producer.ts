import type { Buffers, Bytes, Destination, Parcel, Producer } from '../ports/log.js';
import type { Fate, MemoryPartition, Written } from './memory-partition.js';

export interface Pending extends Written {
  readonly topic: string;
  readonly destination: { partition: MemoryPartition; endOffset: number };
}

export interface ProducerHost {
  partitionsOf(topic: string): MemoryPartition[];
  /** Whether a committed record is kept in its partition. */
  keeps(topic: string): boolean;
  committed(records: readonly Pending[]): void;
  stamp(topic: string, wished: number): number;
  /** Stands for the network, between a transaction's writes and its end. */
  pause?(): Promise<void>;
}

/** The caller may reuse its bytes. */
function own(bytes: Bytes | null): Bytes | null {
  return bytes === null || typeof bytes === 'string' ? bytes : Buffer.from(bytes);
}

interface MemoryParcel extends Parcel {
  readonly records: readonly Pending[];
}

class MemoryBuffers implements Buffers {
  pendingBytes = 0;
  readonly #host: ProducerHost;
  #pending: Pending[] = [];

  constructor(host: ProducerHost) {
    this.#host = host;
  }

  async open(topic: string): Promise<Destination[]> {
    return this.#host.partitionsOf(topic).map((partition) => {
      const destination: Destination & Pending['destination'] = {
        partition,
        endOffset: 0,
        maxRecordBytes: Infinity,
        append: (key, value, wished, headers) => {
          this.#pending.push({
            topic,
            destination,
            key: own(key),
            value: own(value),
            timestamp: this.#host.stamp(topic, wished),
            headers,
          });
          this.pendingBytes += value?.length ?? 0;
        },
      };
      return destination;
    });
  }

  drain(): MemoryParcel {
    const parcel = { records: this.#pending, bytes: this.pendingBytes };
    this.#pending = [];
    this.pendingBytes = 0;
    return parcel;
  }
}

export class MemoryProducer extends MemoryBuffers implements Producer {
  readonly #host: ProducerHost;
  #open: { fate: Fate; partitions: Set<MemoryPartition> } | undefined;
  #fenced = false;

  constructor(host: ProducerHost) {
    super(host);
    this.#host = host;
  }

  buffers(): Buffers {
    return new MemoryBuffers(this.#host);
  }

  async commit(parcels: readonly Parcel[] = [this.drain()]): Promise<void> {
    const records =
      parcels.length === 1
        ? (parcels[0] as MemoryParcel).records
        : parcels.flatMap((parcel) => (parcel as MemoryParcel).records);
    const fate: Fate = { state: 'open' };
    await this.#step();
    // This throws for a topic that has been deleted.
    for (const topic of new Set(records.map((record) => record.topic))) this.#host.partitionsOf(topic);
    this.#open = { fate, partitions: new Set() };
    for (const record of records) {
      const { destination } = record;
      if (this.#host.keeps(record.topic)) {
        this.#open.partitions.add(destination.partition);
        destination.partition.append(record, fate);
      } else {
        destination.partition.end++;
      }
      destination.endOffset = destination.partition.end;
    }
    await this.#step();
    this.#settle('committed');
    this.#host.committed(records);
  }

  /** Aborts its open transaction, and refuses all that it tries from now on. */
  fence(): void {
    this.#fenced = true;
    this.#settle('aborted');
  }

  async #step(): Promise<void> {
    await this.#host.pause?.();
    if (this.#fenced) throw new Error('another producer has taken this transactional id');
  }

  #settle(state: Fate['state']): void {
    if (this.#open === undefined) return;
    const { fate, partitions } = this.#open;
    this.#open = undefined;
    fate.state = state;
    for (const partition of partitions) partition.settle(fate);
  }
}
