import { JobError, messageOf } from '../errors/job-error.js';
import type { GroupRequest, Log, LogReader, Membership, Producer, TopicInfo, TopicSpec } from '../ports/log.js';
import { Cluster, type KafkaOptions } from './cluster.js';
import { GroupMember } from './group-member.js';
import { Code, refusal } from './kafka-error.js';
import { PartitionReader } from './partition-reader.js';
import { Topics } from './topics.js';
import { TransactionalProducer } from './transactional-producer.js';

const SPECIAL_TIMES = { latest: -1, earliest: -2 };

/** The log port on Kafka. */
export class KafkaLog implements Log {
  readonly #cluster: Cluster;
  readonly #topics: Topics;

  /** Fails at once if no broker answers. Later outages are waited out. */
  static async connect(options: KafkaOptions): Promise<KafkaLog> {
    const log = new KafkaLog(new Cluster(options));
    try {
      await log.describe([]);
      return log;
    } catch (error) {
      await log.close();
      throw error instanceof JobError
        ? error
        : new JobError(`${messageOf(error)}. Check --kafka, and whether the broker needs TLS or SASL.`);
    }
  }

  private constructor(cluster: Cluster) {
    this.#cluster = cluster;
    this.#topics = new Topics(cluster);
  }

  describe(topics: readonly string[]): Promise<Map<string, TopicInfo>> {
    return this.#topics.describe([...new Set(topics)]);
  }

  create(topics: readonly TopicSpec[]): Promise<Map<string, TopicInfo>> {
    return this.#topics.create(topics);
  }

  grow(topic: string, partitions: number): Promise<void> {
    return this.#topics.grow(topic, partitions);
  }

  remove(topics: readonly string[]): Promise<void> {
    return this.#topics.remove(topics);
  }

  async offset(topic: string, partition: number, at: 'earliest' | 'latest' | number): Promise<number> {
    const topics = [{ topic, partitions: [{ partition, timestamp: typeof at === 'number' ? at : SPECIAL_TIMES[at] }] }];
    // Taken first, so that a record written between the two looks is not passed over.
    const end = typeof at === 'number' ? await this.offset(topic, partition, 'latest') : -1;
    const { responses } = await this.#topics.atLeader(topic, partition, `list the offsets of ${topic}`, (broker) =>
      broker.listOffsets({ isolationLevel: 0, topics }),
    );
    const offset = Number(responses[0].partitions[0].offset);
    return offset < 0 ? end : offset;
  }

  async tombstoneLife(topic: string): Promise<number> {
    return Number((await this.#topics.config(topic)).get('delete.retention.ms'));
  }

  read(topic: string, partition: number, from: number, wake: () => void): LogReader {
    return new PartitionReader(this.#cluster, topic, partition, from, wake);
  }

  fence(transactionalId: string): Promise<Producer> {
    return TransactionalProducer.fence(this.#cluster, this.#topics, transactionalId);
  }

  async truncate(topic: string, partition: number, offset: number): Promise<void> {
    const topics = [{ topic, partitions: [{ partition, offset }] }];
    await this.#topics.atLeader(topic, partition, `delete records of ${topic}`, (broker) =>
      broker.deleteRecords({ topics }),
    );
  }

  join(request: GroupRequest): Membership {
    return new GroupMember(this.#cluster, request);
  }

  members(groups: readonly string[]): Promise<number[]> {
    const count = async (id: string): Promise<number> => {
      const reply = await this.#cluster.coordinate({ kind: 'group', id }, `describe group ${id}`, (broker) =>
        broker.describeGroups({ groupIds: [id] }),
      );
      return reply.groups[0].members.length;
    };
    return Promise.all(groups.map(count));
  }

  async removeGroups(groups: readonly string[]): Promise<void> {
    for (const id of groups) {
      await this.#cluster.coordinate({ kind: 'group', id }, `delete group ${id}`, async (broker) => {
        const [{ errorCode }] = (await broker.deleteGroups([id])).results;
        if (errorCode !== 0 && errorCode !== Code.groupNotFound) throw refusal(errorCode, `delete group ${id}`);
      });
    }
  }

  async close(): Promise<void> {
    this.#cluster.close();
  }
}
