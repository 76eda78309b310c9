import type { GroupRequest, Log, LogReader, Membership, Producer, TopicInfo, TopicSpec } from '../ports/log.js';
import type { Clock } from '../time/clock.js';
import { MemoryGroup } from './memory-group.js';
import { MemoryPartition, type Written } from './memory-partition.js';
import { MemoryProducer, type Pending } from './memory-producer.js';

export interface MemoryLogOptions {
  /** Takes the committed records of output topics, in the order they were written, and they are not kept. */
  output?(record: Pending): void;
  /** The most records that one `take` returns. */
  readonly batch?: number;
  tombstoneLife?(): number;
}

interface Topic {
  readonly id: string;
  readonly kind: TopicSpec['kind'] | 'source';
  readonly partitions: MemoryPartition[];
}

/** The log port in one process's memory, with transactions, fencing and groups. */
export class MemoryLog implements Log {
  readonly topics = new Map<string, Topic>();
  readonly groups = new Map<string, MemoryGroup>();
  readonly #clock: Pick<Clock, 'now'>;
  readonly #options: MemoryLogOptions;
  readonly #producers = new Map<string, MemoryProducer>();
  #made = 0;
  #keepsChangelogs = true;

  constructor(clock: Pick<Clock, 'now'>, options: MemoryLogOptions = {}) {
    this.#clock = clock;
    this.#options = options;
  }

  addTopic(name: string, partitions: number, kind: Topic['kind'] = 'source'): void {
    if (this.topics.has(name)) return;
    this.topics.set(name, {
      id: `topic-${++this.#made}`,
      kind,
      partitions: Array.from({ length: partitions }, () => new MemoryPartition()),
    });
  }

  /** For a run whose tasks have started and never restart. */
  forgetChangelogs(): void {
    this.#keepsChangelogs = false;
    for (const [name, { partitions }] of this.topics)
      if (name.endsWith('.changelog')) for (const partition of partitions) partition.records = [];
  }

  /** Writes a record outside any transaction. */
  send(topic: string, partition: number, record: Written): void {
    this.#partition(topic, partition).append(record, { state: 'committed' });
  }

  async describe(names: readonly string[]): Promise<Map<string, TopicInfo>> {
    const found = [...this.topics].filter(([name]) => names.includes(name));
    return new Map(found.map(([name, { id, partitions }]) => [name, { id, partitions: partitions.length }]));
  }

  create(specs: readonly TopicSpec[]): Promise<Map<string, TopicInfo>> {
    for (const { name, partitions, kind } of specs) this.addTopic(name, partitions, kind);
    return this.describe(specs.map(({ name }) => name));
  }

  async grow(topic: string, count: number): Promise<void> {
    const { partitions } = this.#topic(topic);
    while (partitions.length < count) partitions.push(new MemoryPartition());
  }

  async remove(names: readonly string[]): Promise<void> {
    for (const name of names) this.topics.delete(name);
  }

  async offset(topic: string, partition: number, at: Parameters<Log['offset']>[2]): Promise<number> {
    const { start, end, stableEnd, records } = this.#partition(topic, partition);
    if (typeof at === 'number') return records.find(({ timestamp }) => timestamp >= at)?.offset ?? end;
    return { earliest: start, latest: end, stable: stableEnd }[at];
  }

  async tombstoneLife(): Promise<number> {
    return this.#options.tombstoneLife?.() ?? Infinity;
  }

  read(topic: string, partition: number, from: number, wake: () => void): LogReader {
    return this.#partition(topic, partition).read(from, wake, this.#options.batch ?? 1000);
  }

  async fence(transactionalId: string, pause?: () => Promise<void>): Promise<Producer> {
    const { output } = this.#options;
    const tapped = (topic: string): boolean =>
      output !== undefined && ['output', 'table'].includes(this.topics.get(topic)?.kind as string);
    const producer = new MemoryProducer({
      pause,
      partitionsOf: (topic) => this.#topic(topic).partitions,
      keeps: (topic) => !tapped(topic) && (this.#keepsChangelogs || !topic.endsWith('.changelog')),
      stamp: (topic, wished) => (Number.isNaN(wished) && !tapped(topic) ? this.#clock.now() : wished),
      committed(records) {
        for (const record of records) if (tapped(record.topic)) output?.(record);
      },
    });
    this.#producers.get(transactionalId)?.fence();
    this.#producers.set(transactionalId, producer);
    return producer;
  }

  async truncate(topic: string, partition: number, before: number): Promise<void> {
    this.#partition(topic, partition).truncate(before);
  }

  join(request: GroupRequest): Membership {
    const group = this.groups.get(request.group) ?? new MemoryGroup();
    this.groups.set(request.group, group);
    return group.join(request);
  }

  /** Group offsets are only for those who watch, so none is kept. */
  async groupOffset(): Promise<undefined> {}

  async members(groups: readonly string[]): Promise<number[]> {
    return groups.map((group) => this.groups.get(group)?.members.size ?? 0);
  }

  async removeGroups(groups: readonly string[]): Promise<void> {
    for (const group of groups) if (this.groups.get(group)?.members.size === 0) this.groups.delete(group);
  }

  async close(): Promise<void> {}

  #topic(name: string): Topic {
    const topic = this.topics.get(name);
    if (topic === undefined) throw new Error(`topic ${name} does not exist`);
    return topic;
  }

  #partition(topic: string, partition: number): MemoryPartition {
    return this.#topic(topic).partitions[partition];
  }
}
