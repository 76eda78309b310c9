import type { Buffers, Compression, Destination, Parcel } from '../ports/log.js';
import { type BatchBuilder, RECORD_OVERHEAD } from './batch-builder.js';
import { CODECS, compressor } from './compression.js';
import type { Directory } from './directory.js';
import { PartitionWriter, type Tally } from './partition-writer.js';
import type { TopicLimits } from './topics.js';

/** A larger batch is worth a request of its own, and not worth copying. */
const MAX_MERGED_BYTES = 128 * 1024;

interface KafkaParcel extends Parcel {
  readonly written: readonly { writer: PartitionWriter; batches: BatchBuilder[] }[];
}

/** All that a transaction has for one partition, and whose it is. */
export interface Outgoing {
  readonly writers: PartitionWriter[];
  readonly batches: BatchBuilder[];
}

export class TopicBuffers implements Buffers {
  readonly #directory: Directory;
  readonly #limits: (topic: string) => Promise<TopicLimits>;
  readonly #writers = new Map<string, Promise<PartitionWriter[]>>();
  readonly #all: PartitionWriter[] = [];
  readonly #tally: Tally = { pendingBytes: 0, now: 0 };
  /** Of each open topic, adds writers up to the count that it is given. */
  readonly #growers = new Map<string, (partitions: number) => void>();
  #growths = -1;

  constructor(directory: Directory, limits: (topic: string) => Promise<TopicLimits>) {
    this.#directory = directory;
    this.#limits = limits;
  }

  get pendingBytes(): number {
    return this.#tally.pendingBytes;
  }

  /** Sinks that share a topic share its writers, and the first one's compression. */
  open(topic: string, codec?: Compression): Promise<Destination[]> {
    const writers = this.#writers.get(topic) ?? this.#open(topic, codec);
    this.#writers.set(topic, writers);
    return writers;
  }

  follow(): void {
    const directory = this.#directory;
    if (this.#growths === directory.growths) return;
    this.#growths = directory.growths;
    for (const [topic, grow] of this.#growers) grow(directory.partitionsOf(topic));
  }

  drain(): KafkaParcel {
    const written = this.#all
      .filter((writer) => writer.hasRecords)
      .map((writer) => ({ writer, batches: writer.drain() }));
    const bytes = this.#tally.pendingBytes;
    this.#tally.pendingBytes = 0;
    return { written, bytes };
  }

  async #open(topic: string, codec: Compression | undefined): Promise<PartitionWriter[]> {
    const limits = await this.#limits(topic);
    const compression = codec && { codec: CODECS.indexOf(codec), compress: await compressor(codec) };
    const writers: PartitionWriter[] = [];
    const grow = (partitions: number): void => {
      for (let p = writers.length; p < partitions; p++) {
        writers.push(new PartitionWriter(topic, p, limits, compression, this.#tally));
        this.#all.push(writers[p]);
      }
    };
    grow(Math.max(limits.partitions, this.#directory.partitionsOf(topic)));
    this.#growers.set(topic, grow);
    return writers;
  }
}

/** A request takes one batch for each partition, so the small batches of several parcels become one. */
export function byPartition(parcels: readonly Parcel[]): Outgoing[] {
  const topics = new Map<string, Outgoing[]>();
  for (const { writer, batches } of parcels.flatMap((parcel) => (parcel as KafkaParcel).written)) {
    const partitions = topics.get(writer.topic) ?? [];
    topics.set(writer.topic, partitions);
    partitions[writer.partition] ??= { writers: [], batches: [] };
    const outgoing = partitions[writer.partition];
    const room = Math.min(writer.batchBytes, outgoing.writers[0]?.batchBytes ?? Infinity);
    outgoing.writers.push(writer);
    for (const batch of batches) {
      const last = outgoing.batches.at(-1);
      const fits = last !== undefined && last.size + batch.size + batch.count * RECORD_OVERHEAD <= room;
      if (fits && batch.size <= MAX_MERGED_BYTES) last.absorb(batch);
      else outgoing.batches.push(batch);
    }
  }
  return [...topics.values()].flat();
}
