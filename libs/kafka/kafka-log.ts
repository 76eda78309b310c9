import { JobError, messageOf } from '../errors/job-error.js';
import type {
  GroupPosition,
  GroupRequest,
  Log,
  LogReader,
  Membership,
  Producer,
  TopicInfo,
  TopicSpec,
} from '../ports/log.js';
import type { Finding, Needs } from '../ports/needs.js';
import { Cluster, type KafkaOptions } from './cluster.js';
import { CommitBudget } from './commit-budget.js';
import { examineKafka } from './examine/examine.js';
import { Fetcher } from './fetcher.js';
import { GroupMember } from './group-member.js';
import { Code, codeOf, refusal, whyRecordsStay } from './kafka-error.js';
import { type Address, nameOf } from './kafkajs.js';
import { PartitionReader } from './partition-reader.js';
import { deleteRecords } from './requests/admin.js';
import { listOffset } from './requests/records.js';
import { Topics } from './topics.js';
import { TransactionalProducer } from './transactional-producer.js';

/** A group whose members have left while it was forming counts as not empty until its first rebalance is due. */
const EMPTYING_MS = 15_000;
const SPECIAL_TIMES = { latest: -1, stable: -1, earliest: -2 };

/** The log port on Kafka. */
export class KafkaLog implements Log {
  readonly #cluster: Cluster;
  readonly #topics: Topics;
  /** It outlasts any producer, since a commit that was too large is what ends one. */
  readonly #budget = new CommitBudget();
  readonly #fetchers = new Map<string, Fetcher>();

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

  /** For `headrace doctor`. */
  examine(needs: Needs): Promise<Finding[]> {
    return examineKafka(this.#cluster, this.#topics, needs);
  }

  describe(topics: readonly string[]): Promise<Map<string, TopicInfo>> {
    return this.#topics.describe([...new Set(topics)]);
  }

  create(topics: readonly TopicSpec[]): Promise<Map<string, TopicInfo>> {
    return this.#topics.create(topics);
  }

  async checkSettings(topics: readonly TopicSpec[]): Promise<string[]> {
    const flaws = await this.#topics.flaws(topics);
    const fatal = flaws.filter((flaw) => flaw.fatal).map(({ message }) => message);
    if (fatal.length > 0) throw new JobError(fatal.join('\n'));
    return flaws.map(({ message }) => message);
  }

  grow(topic: string, partitions: number): Promise<void> {
    return this.#topics.grow(topic, partitions);
  }

  remove(topics: readonly string[]): Promise<void> {
    return this.#topics.remove(topics);
  }

  async offset(topic: string, partition: number, at: Parameters<Log['offset']>[2]): Promise<number> {
    // Taken first, so that a record written between the two looks is not passed over.
    const end = typeof at === 'number' ? await this.offset(topic, partition, 'latest') : -1;
    const time = typeof at === 'number' ? at : SPECIAL_TIMES[at];
    const offset = await this.#topics.atLeader(topic, partition, 'control', (link, place) =>
      link.send(listOffset(place, time, at === 'stable')),
    );
    return offset < 0 ? end : offset;
  }

  async tombstoneLife(topic: string): Promise<number> {
    return Number((await this.#topics.config(topic)).get('delete.retention.ms'));
  }

  read(topic: string, partition: number, from: number, wake: () => void, epoch?: number, together?: string): LogReader {
    const fetcherAt = (leader: Address): Fetcher => {
      const name = `${nameOf(leader)} ${topic} ${together}`;
      const fetcher = this.#fetchers.get(name) ?? new Fetcher(this.#cluster, leader, topic);
      if (together !== undefined) this.#fetchers.set(name, fetcher);
      return fetcher;
    };
    return new PartitionReader(this.#cluster, { topic, partition, from, epoch }, wake, fetcherAt);
  }

  fence(transactionalId: string): Promise<Producer> {
    return TransactionalProducer.fence(this.#cluster, this.#topics, transactionalId, this.#budget);
  }

  async truncate(topic: string, partition: number, offset: number): Promise<void> {
    try {
      await this.#topics.atLeader(topic, partition, 'admin', (link) =>
        link.send(deleteRecords(topic, partition, offset)),
      );
    } catch (error) {
      throw error instanceof JobError ? new JobError(whyRecordsStay(topic, error)) : error;
    }
  }

  join(request: GroupRequest): Membership {
    return new GroupMember(this.#cluster, request);
  }

  async groupOffset({ group: id, topic, partition }: Omit<GroupPosition, 'offset'>): Promise<number | undefined> {
    const topics = [{ topic, partitions: [{ partition }] }];
    const { responses } = await this.#cluster.coordinate({ kind: 'group', id }, (link) =>
      link.call(`describe group ${id}`, (broker) => broker.offsetFetch({ groupId: id, topics })),
    );
    const offset = Number(responses[0].partitions[0].offset);
    return offset < 0 ? undefined : offset;
  }

  members(groups: readonly string[]): Promise<number[]> {
    const count = async (id: string): Promise<number> => {
      const reply = await this.#cluster.coordinate({ kind: 'group', id }, (link) =>
        link.call(`describe group ${id}`, (broker) => broker.describeGroups({ groupIds: [id] })),
      );
      return reply.groups[0].members.length;
    };
    return Promise.all(groups.map(count));
  }

  async removeGroups(groups: readonly string[]): Promise<void> {
    const giveUpAt = Date.now() + EMPTYING_MS;
    for (const id of groups) {
      const attempt = (): Promise<void> =>
        this.#cluster
          .coordinate({ kind: 'group', id }, async (link) => {
            const [{ errorCode }] = (await link.call(`delete group ${id}`, (broker) => broker.deleteGroups([id])))
              .results;
            if (errorCode !== 0 && errorCode !== Code.groupNotFound) throw refusal(errorCode, `delete group ${id}`);
          })
          .catch((error) => {
            if (codeOf(error) !== Code.groupNotEmpty || Date.now() > giveUpAt) throw error;
            return this.#cluster.pause(200).then(attempt);
          });
      await attempt();
    }
  }

  async close(): Promise<void> {
    this.#cluster.close();
  }
}
