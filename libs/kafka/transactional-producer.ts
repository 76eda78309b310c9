import { JobError } from '../errors/job-error.js';
import type { Buffers, Compression, Destination, GroupPosition, Parcel, Producer } from '../ports/log.js';
import type { Cluster, Coordinated } from './cluster.js';
import { type CommitBudget, TRANSACTION_TIMEOUT_MS } from './commit-budget.js';
import { Code, codeOf, refusal } from './kafka-error.js';
import type { ProducerIdentity } from './kafkajs.js';
import type { Link } from './link.js';
import type { PartitionWriter } from './partition-writer.js';
import { addPartitionsToTxn } from './requests/coordination.js';
import { type PartitionBatch, produce } from './requests/records.js';
import { byPartition, type Outgoing, TopicBuffers } from './topic-buffers.js';
import type { TopicLimits, Topics } from './topics.js';

/** A transaction that a quota would keep open until closer than this to its timeout is given up. */
const SPARE_MS = 15_000;
const REFUSAL_TRIES = 20;
const MAX_REQUEST_BYTES = 8 * 1024 * 1024;

/** How long what is known of a topic's settings serves for buffers that open it. */
const LIMITS_MS = 10_000;

interface Sending extends PartitionBatch {
  readonly writers: readonly PartitionWriter[];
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
  readonly #own: Buffers;
  readonly #limits = new Map<string, { at: number; limits: Promise<TopicLimits> }>();
  /** By partition and topic. */
  readonly #sequences = new Map<string, number>();
  readonly #giveUpMs: number;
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
    this.#own = this.buffers();
  }

  get pendingBytes(): number {
    return this.#own.pendingBytes;
  }

  open(topic: string, codec?: Compression): Promise<Destination[]> {
    return this.#own.open(topic, codec);
  }

  drain(): Parcel {
    return this.#own.drain();
  }

  buffers(): Buffers {
    return new TopicBuffers(this.#cluster.directory, (topic) => this.#limitsOf(topic));
  }

  async commit(parcels: readonly Parcel[] = [this.drain()], positions: readonly GroupPosition[] = []): Promise<void> {
    if (this.#state !== 'ready') throw new Error(`the producer is ${this.#state}`);
    const outgoing = byPartition(parcels);
    const size = parcels.reduce((sum, { bytes }) => sum + bytes, 0);
    const groups = [...new Set(positions.map(({ group }) => group))];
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
      for (const group of groups) await this.#registerGroup(group);
      await Promise.all([
        ...byLeader.map(({ link, own }) => this.#writeTo(link, own)),
        ...groups.map((group) => this.#commitPositions(positions.filter((each) => each.group === group))),
      ]);
      await this.#cluster.coordinate(this.#coordinator, (link) =>
        link.call('commit a transaction', (broker) => broker.endTxn({ ...this.#identity, transactionResult: true })),
      );
      this.#state = 'ready';
    } catch (error) {
      this.#state = 'spent';
      for (const { writers } of outgoing) this.#cluster.directory.doubt(writers[0].topic);
      throw error;
    } finally {
      // The wait that the last write has earned is part of its cost.
      this.budget.record(progress.bytes, Math.max(Date.now(), this.#freeAt) - progress.openedAt, progress.throttled);
    }
  }

  #limitsOf(topic: string): Promise<TopicLimits> {
    const known = this.#limits.get(topic);
    if (known !== undefined && Date.now() - known.at < LIMITS_MS) return known.limits;
    const limits = this.#topics.limits(topic);
    this.#limits.set(topic, { at: Date.now(), limits });
    limits.catch(() => this.#limits.delete(topic));
    return limits;
  }

  async #register(outgoing: readonly Outgoing[]): Promise<void> {
    const places = outgoing.map(({ writers }) => writers[0]);
    const topics = [...new Set(places.map(({ topic }) => topic))].map((topic) => ({
      topic,
      partitions: places.filter((place) => place.topic === topic).map(({ partition }) => partition),
    }));
    await this.#cluster.coordinate(this.#coordinator, (link) => link.send(addPartitionsToTxn(this.#identity, topics)));
  }

  async #byLeader(outgoing: readonly Outgoing[]): Promise<{ link: Link; own: Outgoing[] }[]> {
    const byLink = new Map<Link, Outgoing[]>();
    for (const each of outgoing) {
      const { address } = await this.#cluster.directory.leader(each.writers[0].topic, each.writers[0].partition);
      const link = this.#cluster.link(address, 'data');
      if (byLink.get(link)?.push(each) === undefined) byLink.set(link, [each]);
    }
    return [...byLink].map(([link, own]) => ({ link, own }));
  }

  /** Only for the time that is owed now. Other writes may add to it for ever. */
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
      for (const { writers, batches } of outgoing) {
        const builder = bytes < Math.min(MAX_REQUEST_BYTES, this.budget.bytes) ? batches.shift() : undefined;
        if (builder === undefined) continue;
        const { topic, partition, compression } = writers[0];
        const sequence = this.#sequences.get(`${partition} ${topic}`) ?? 0;
        const batch = builder.finish({ producerId: Number(producerId), epoch, sequence, compression });
        this.#sequences.set(`${partition} ${topic}`, (sequence + builder.count) % 2 ** 31);
        bytes += batch.length;
        round.push({ topic, partition, batch, writers, count: builder.count });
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
      left = left.filter(({ topic, partition, writers, count }, i) => {
        const { code, offset } = results[i];
        // This is also how a broker says that it could not check the transaction with its coordinator just now.
        if (code === Code.notEnoughReplicas && tries < REFUSAL_TRIES) return true;
        if (code !== 0) throw refusal(code, `write to ${topic} partition ${partition}`);
        for (const writer of writers) writer.endOffset = offset + count;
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

  /** A group reads one topic at a time, but a stage that is being rescaled has two. */
  async #commitPositions(positions: readonly GroupPosition[]): Promise<void> {
    const [{ group: groupId, topic }] = positions;
    const topics = [...new Set(positions.map((each) => each.topic))].map((name) => ({
      topic: name,
      partitions: positions.filter((each) => each.topic === name),
    }));
    await this.#cluster.coordinate({ kind: 'group', id: groupId }, (link) =>
      link.call(`read ${topic} in group ${groupId}`, (broker) =>
        broker.txnOffsetCommit({ ...this.#identity, groupId, topics }),
      ),
    );
  }
}
