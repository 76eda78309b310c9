import type { Compression, Destination, GroupPosition, Producer } from '../ports/log.js';
import type { BatchBuilder } from './batch-builder.js';
import type { Cluster, Coordinated } from './cluster.js';
import { CODECS, compressor } from './compression.js';
import { Code, refusal } from './kafka-error.js';
import type { Address, ProducerIdentity } from './kafkajs.js';
import { PartitionWriter, type Tally } from './partition-writer.js';
import { type PartitionBatch, produce } from './requests.js';
import type { Topics } from './topics.js';

const TRANSACTION_TIMEOUT_MS = 60_000;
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
  readonly #cluster: Cluster;
  readonly #topics: Topics;
  readonly #identity: ProducerIdentity;
  readonly #coordinator: Coordinated;
  readonly #writers = new Map<string, Promise<PartitionWriter[]>>();
  readonly #all: PartitionWriter[] = [];
  readonly #tally: Tally = { pendingBytes: 0, now: 0 };
  #state: 'ready' | 'committing' | 'spent' = 'ready';

  static async fence(cluster: Cluster, topics: Topics, transactionalId: string): Promise<TransactionalProducer> {
    const { producerId, producerEpoch } = await cluster.coordinate(
      { kind: 'transaction', id: transactionalId },
      `start a producer with transactional id ${transactionalId}`,
      (broker) => broker.initProducerId({ transactionalId, transactionTimeout: TRANSACTION_TIMEOUT_MS }),
    );
    return new TransactionalProducer(cluster, topics, { transactionalId, producerId, producerEpoch });
  }

  private constructor(cluster: Cluster, topics: Topics, identity: ProducerIdentity) {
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

  async commit(position?: GroupPosition): Promise<void> {
    if (this.#state !== 'ready') throw new Error(`the producer is ${this.#state}`);
    const outgoing = this.#all
      .map((writer) => ({ writer, batches: writer.drain() }))
      .filter(({ batches }) => batches.length > 0);
    this.#tally.pendingBytes = 0;
    this.#state = 'committing';
    try {
      await this.#register(outgoing);
      // Not beside the writes: while the coordinator is adding the group, it turns down the brokers' checks on them.
      if (position) await this.#registerGroup(position.group);
      await Promise.all([this.#write(outgoing), position && this.#commitPosition(position)]);
      await this.#cluster.coordinate(this.#coordinator, 'commit a transaction', (broker) =>
        broker.endTxn({ ...this.#identity, transactionResult: true }),
      );
      this.#state = 'ready';
    } catch (error) {
      this.#state = 'spent';
      for (const { writer } of outgoing) this.#cluster.forget(writer.topic);
      throw error;
    }
  }

  async #open(topic: string, codec: Compression | undefined): Promise<PartitionWriter[]> {
    const limits = await this.#topics.limits(topic);
    const compression = codec && { codec: CODECS.indexOf(codec), compress: await compressor(codec) };
    const writers = Array.from(
      { length: limits.partitions },
      (_, p) => new PartitionWriter(topic, p, limits, compression, this.#tally),
    );
    this.#all.push(...writers);
    return writers;
  }

  async #register(outgoing: readonly Outgoing[]): Promise<void> {
    const topics = [...new Set(outgoing.map(({ writer }) => writer.topic))].map((topic) => ({
      topic,
      partitions: outgoing.filter(({ writer }) => writer.topic === topic).map(({ writer }) => writer.partition),
    }));
    const action = `write to ${topics.map(({ topic }) => topic).join(', ')}`;
    await this.#cluster.coordinate(this.#coordinator, action, (broker) =>
      broker.addPartitionsToTxn({ ...this.#identity, topics }),
    );
  }

  async #write(outgoing: readonly Outgoing[]): Promise<void> {
    const byLeader = new Map<string, { address: Address; own: Outgoing[] }>();
    for (const each of outgoing) {
      const { address } = await this.#cluster.leader(each.writer.topic, each.writer.partition);
      const name = `${address.host}:${address.port}`;
      byLeader.set(name, { address, own: [...(byLeader.get(name)?.own ?? []), each] });
    }
    await Promise.all([...byLeader.values()].map(({ address, own }) => this.#writeTo(address, own)));
  }

  /** A request takes one batch for each partition, and a partition's next batch waits for its reply. */
  async #writeTo(address: Address, outgoing: readonly Outgoing[]): Promise<void> {
    const { producerId, producerEpoch: epoch } = this.#identity;
    while (this.#state === 'committing') {
      const round: Sending[] = [];
      let bytes = 0;
      for (const { writer, batches } of outgoing) {
        const builder = bytes < MAX_REQUEST_BYTES ? batches.shift() : undefined;
        if (builder === undefined) continue;
        const { topic, partition, sequence, compression } = writer;
        const batch = builder.finish({ producerId: Number(producerId), epoch, sequence, compression });
        writer.sequence = (sequence + builder.count) % 2 ** 31;
        bytes += batch.length;
        round.push({ topic, partition, batch, writer, count: builder.count });
      }
      if (round.length === 0) return;
      await this.#send(address, round);
    }
  }

  async #send(address: Address, round: readonly Sending[]): Promise<void> {
    for (let left = round, tries = 1; left.length > 0; tries++) {
      const results = await this.#cluster.link(address, 'data').send(produce(this.#identity.transactionalId, left));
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
    await this.#cluster.coordinate(this.#coordinator, `commit the offset of group ${groupId}`, (broker) =>
      broker.addOffsetsToTxn({ ...this.#identity, groupId }),
    );
  }

  async #commitPosition({ group: groupId, topic, partition, offset }: GroupPosition): Promise<void> {
    const topics = [{ topic, partitions: [{ partition, offset }] }];
    await this.#cluster.coordinate({ kind: 'group', id: groupId }, `commit the offset of group ${groupId}`, (broker) =>
      broker.txnOffsetCommit({ ...this.#identity, groupId, topics }),
    );
  }
}
