import { JobError } from '../errors/job-error.js';
import type { Compression, Destination, GroupPosition, Producer } from '../ports/log.js';
import type { BatchBuilder } from './batch-builder.js';
import type { Cluster, Coordinated } from './cluster.js';
import { type CommitBudget, TRANSACTION_TIMEOUT_MS } from './commit-budget.js';
import { CODECS, compressor } from './compression.js';
import { Code, codeOf, refusal } from './kafka-error.js';
import type { ProducerIdentity } from './kafkajs.js';
import type { Link } from './link.js';
import { PartitionWriter, type Tally } from './partition-writer.js';
import { addPartitionsToTxn } from './requests/coordination.js';
import { type PartitionBatch, produce } from './requests/records.js';
import type { Topics } from './topics.js';

/** A transaction that a quota would keep open until closer than this to its timeout is given up. */
const SPARE_MS = 15_000;
const REFUSAL_TRIES = 20;
const MAX_REQUEST_BYTES = 8 * 1024 * 1024;

interface Outgoing {
  readonly writer: PartitionWriter;
  readonly batches: BatchBuilder[];
}

interface Sending extends PartitionBatch {
  readonly writer: PartitionWriter;
  readonly count: number;
}

/**
 * One epoch of one transactional id. A transaction registers its partitions, writes them and the group's
 * offset, and ends. A write is sent again only if it was turned down before it was appended. After any
 * other failure the producer is spent, because with this protocol a delayed request could land in the epoch's next
 * transaction.
 */
export class TransactionalProducer implements Producer {
  readonly budget: CommitBudget;
  readonly #cluster: Cluster;
  readonly #topics: Topics;
  readonly #identity: ProducerIdentity;
  readonly #coordinator: Coordinated;
  readonly #writers = new Map<string, Promise<PartitionWriter[]>>();
  readonly #all: PartitionWriter[] = [];
  readonly #tally: Tally = { pendingBytes: 0, now: 0 };
  /** Of each open topic, adds writers up to the count that it is given. */
  readonly #growers = new Map<string, (partitions: number) => void>();
  readonly #giveUpMs: number;
  #growths = -1;
  #freeAt = 0;
  /** Of the commit that is under way. */
  #progress = { openedAt: 0, size: 0, bytes: 0, throttled: false };
  #state: 'ready' | 'committing' | 'spent' = 'ready';

  static async fence(
    cluster: Cluster,
    topics: Topics,
    transactionalId: string,
    budget: CommitBudget,
  ): Promise<TransactionalProducer> {
    const { producerId, producerEpoch } = await cluster
      .coordinate({ kind: 'transaction', id: transactionalId }, (link) =>
        link.call(`start a producer with transactional id ${transactionalId}`, (broker) =>
          broker.initProducerId({ transactionalId, transactionTimeout: budget.timeoutMs }),
        ),
      )
      .catch((error) => {
        if (codeOf(error) !== Code.invalidTransactionTimeout || budget.timeoutMs === TRANSACTION_TIMEOUT_MS)
          throw error;
        throw new JobError(
          `What one call of the job emits cannot be written at Kafka's produce quota within a transaction (${transactionalId}). ` +
            `Nothing is lost. Raise producer_byte_rate, or transaction.max.timeout.ms to ${budget.timeoutMs}.`,
        );
      });
    return new TransactionalProducer(cluster, topics, { transactionalId, producerId, producerEpoch }, budget);
  }

  private constructor(cluster: Cluster, topics: Topics, identity: ProducerIdentity, budget: CommitBudget) {
    this.budget = budget;
    this.#giveUpMs = budget.timeoutMs - SPARE_MS;
    this.#cluster = cluster;
    this.#topics = topics;
    this.#identity = identity;
    this.#coordinator = { kind: 'transaction', id: identity.transactionalId };
  }

  get pendingBytes(): number {
    return this.#tally.pendingBytes;
  }

  /** A partition has one sequence, so sinks that share a topic share its writers, and the first one's compression. */
  open(topic: string, codec?: Compression): Promise<Destination[]> {
    const writers = this.#writers.get(topic) ?? this.#open(topic, codec);
    this.#writers.set(topic, writers);
    return writers;
  }

  follow(): void {
    const { directory } = this.#cluster;
    if (this.#growths === directory.growths) return;
    this.#growths = directory.growths;
    for (const [topic, grow] of this.#growers) grow(directory.partitionsOf(topic));
  }

  async commit(position?: GroupPosition): Promise<void> {
    if (this.#state !== 'ready') throw new Error(`the producer is ${this.#state}`);
    const outgoing = this.#all
      .map((writer) => ({ writer, batches: writer.drain() }))
      .filter(({ batches }) => batches.length > 0);
    const size = this.#tally.pendingBytes;
    this.#tally.pendingBytes = 0;
    this.#state = 'committing';
    const startedAt = Date.now();
    const progress = { openedAt: startedAt, size, bytes: 0, throttled: false };
    this.#progress = progress;
    try {
      const byLeader = await this.#byLeader(outgoing);
      // What is owed to a quota is waited out before the transaction's time begins to run.
      for (const { link } of byLeader) if (link.throttledUntil > startedAt) await this.#waitFor(link);
      progress.openedAt = Date.now();
      await this.#register(outgoing);
      // Not beside the writes: while the coordinator is adding the group, it turns down the brokers' checks on them.
      if (position) await this.#registerGroup(position.group);
      await Promise.all([
        ...byLeader.map(({ link, own }) => this.#writeTo(link, own)),
        position && this.#commitPosition(position),
      ]);
      await this.#cluster.coordinate(this.#coordinator, (link) =>
        link.call('commit a transaction', (broker) => broker.endTxn({ ...this.#identity, transactionResult: true })),
      );
      this.#state = 'ready';
    } catch (error) {
      this.#state = 'spent';
      for (const { writer } of outgoing) this.#cluster.directory.doubt(writer.topic);
      throw error;
    } finally {
      // The wait that the last write has earned is part of its cost.
      this.budget.record(progress.bytes, Math.max(Date.now(), this.#freeAt) - progress.openedAt, progress.throttled);
    }
  }

  async #open(topic: string, codec: Compression | undefined): Promise<PartitionWriter[]> {
    const limits = await this.#topics.limits(topic);
    const compression = codec && { codec: CODECS.indexOf(codec), compress: await compressor(codec) };
    const writers: PartitionWriter[] = [];
    const grow = (partitions: number): void => {
      for (let p = writers.length; p < partitions; p++) {
        writers.push(new PartitionWriter(topic, p, limits, compression, this.#tally));
        this.#all.push(writers[p]);
      }
    };
    grow(Math.max(limits.partitions, this.#cluster.directory.partitionsOf(topic)));
    this.#growers.set(topic, grow);
    return writers;
  }

  async #register(outgoing: readonly Outgoing[]): Promise<void> {
    const topics = [...new Set(outgoing.map(({ writer }) => writer.topic))].map((topic) => ({
      topic,
      partitions: outgoing.filter(({ writer }) => writer.topic === topic).map(({ writer }) => writer.partition),
    }));
    await this.#cluster.coordinate(this.#coordinator, (link) => link.send(addPartitionsToTxn(this.#identity, topics)));
  }

  async #byLeader(outgoing: readonly Outgoing[]): Promise<{ link: Link; own: Outgoing[] }[]> {
    const byLink = new Map<Link, Outgoing[]>();
    for (const each of outgoing) {
      const { address } = await this.#cluster.directory.leader(each.writer.topic, each.writer.partition);
      const link = this.#cluster.link(address, 'data');
      byLink.set(link, [...(byLink.get(link) ?? []), each]);
    }
    return [...byLink].map(([link, own]) => ({ link, own }));
  }

  /** Only for the time that is owed now. Other tasks' writes may add to it for ever. */
  async #waitFor(link: Link): Promise<void> {
    this.#progress.throttled = true;
    await this.#cluster.pause(link.throttledUntil - Date.now());
  }

  /** A request takes one batch for each partition, and a partition's next batch waits for its reply. */
  async #writeTo(link: Link, outgoing: readonly Outgoing[]): Promise<void> {
    const { producerId, producerEpoch: epoch } = this.#identity;
    while (this.#state === 'committing') {
      const round: Sending[] = [];
      let bytes = 0;
      for (const { writer, batches } of outgoing) {
        const builder = bytes < Math.min(MAX_REQUEST_BYTES, this.budget.bytes) ? batches.shift() : undefined;
        if (builder === undefined) continue;
        const { topic, partition, sequence, compression } = writer;
        const batch = builder.finish({ producerId: Number(producerId), epoch, sequence, compression });
        writer.sequence = (sequence + builder.count) % 2 ** 31;
        bytes += batch.length;
        round.push({ topic, partition, batch, writer, count: builder.count });
      }
      if (round.length === 0) return;
      if (link.throttledUntil > this.#progress.openedAt + this.#giveUpMs) {
        this.#state = 'spent';
        this.budget.gaveUp(this.#progress.size);
        throw new Error(
          "a commit was too large for Kafka's produce quota, and the next will be smaller or have more time",
        );
      }
      await this.#send(link, round);
      this.#progress.bytes += bytes;
      this.#progress.throttled ||= link.throttledUntil > this.#progress.openedAt;
      this.#freeAt = Math.max(this.#freeAt, link.throttledUntil);
    }
  }

  async #send(link: Link, round: readonly Sending[]): Promise<void> {
    for (let left = round, tries = 1; left.length > 0; tries++) {
      const results = await link.send(produce(this.#identity.transactionalId, left));
      left = left.filter(({ topic, partition, writer, count }, i) => {
        const { code, offset } = results[i];
        // This is also how a broker says that it could not check the transaction with its coordinator just now.
        if (code === Code.notEnoughReplicas && tries < REFUSAL_TRIES) return true;
        if (code !== 0) throw refusal(code, `write to ${topic} partition ${partition}`);
        writer.endOffset = offset + count;
        return false;
      });
      if (left.length > 0) await this.#cluster.pause(5 * tries);
    }
  }

  async #registerGroup(groupId: string): Promise<void> {
    await this.#cluster.coordinate(this.#coordinator, (link) =>
      link.call(`commit the offset of group ${groupId}`, (broker) =>
        broker.addOffsetsToTxn({ ...this.#identity, groupId }),
      ),
    );
  }

  async #commitPosition({ group: groupId, topic, partition, offset }: GroupPosition): Promise<void> {
    const topics = [{ topic, partitions: [{ partition, offset }] }];
    await this.#cluster.coordinate({ kind: 'group', id: groupId }, (link) =>
      link.call(`read ${topic} in group ${groupId}`, (broker) =>
        broker.txnOffsetCommit({ ...this.#identity, groupId, topics }),
      ),
    );
  }
}
