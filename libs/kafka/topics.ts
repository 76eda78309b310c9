import { JobError } from '../errors/job-error.js';
import type { TopicInfo, TopicSpec } from '../ports/log.js';
import { MAX_VALUE_BYTES } from '../values/limits.js';
import type { Cluster } from './cluster.js';
import { Code, codeOf, refusal } from './kafka-error.js';
import type { Broker } from './kafkajs.js';
import type { Link } from './link.js';
import { createTopics } from './requests.js';

const MIB = 1024 * 1024;
const MINUTE = 60_000;
const COMMON = { 'max.message.bytes': MAX_VALUE_BYTES + MIB, 'message.timestamp.type': 'CreateTime' };
/** Only closed segments are freed or compacted, and with the broker's defaults one stays open for a week. */
const INTERNAL = {
  ...COMMON,
  'segment.bytes': 32 * MIB,
  'segment.ms': 10 * MINUTE,
  'retention.ms': -1,
  'retention.bytes': -1,
};

const CONFIGS: Readonly<Record<TopicSpec['kind'], Record<string, string | number>>> = {
  frames: { ...INTERNAL, 'cleanup.policy': 'delete' },
  changelog: {
    ...INTERNAL,
    'cleanup.policy': 'compact',
    'delete.retention.ms': 60 * MINUTE,
    'min.compaction.lag.ms': 0,
  },
  // Output records carry event time, and retention by age would remove those of a backfill at once.
  output: { ...COMMON, 'cleanup.policy': 'delete', 'retention.ms': -1 },
};

const PATIENCE_MS = 15_000;

export interface TopicLimits {
  readonly partitions: number;
  readonly maxBatchBytes: number;
  /** How far from the wall clock a timestamp can be for the topic to take its record and keep it a while. */
  readonly maxAge: number;
  readonly maxAhead: number;
}

/** Creates and describes topics. Brokers hear of changes one by one, so each step is tried until it shows. */
export class Topics {
  readonly #cluster: Cluster;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  async describe(names: readonly string[]): Promise<Map<string, TopicInfo>> {
    const { topics } = await this.#cluster.metadata(names);
    return new Map([...topics].map(([name, { id, leaders }]) => [name, { id, partitions: leaders.length }]));
  }

  create(specs: readonly TopicSpec[]): Promise<Map<string, TopicInfo>> {
    const replicationFactor = this.#cluster.options.replicationFactor ?? -1;
    const unique = [...new Map(specs.map((spec) => [spec.name, spec])).values()];
    return this.#patiently(async () => {
      const found = await this.describe(unique.map(({ name }) => name));
      const missing = unique.filter(({ name }) => !found.has(name));
      if (missing.length === 0) return found;
      const topics = missing.map(({ name, partitions, kind }) => ({
        name,
        partitions,
        replicationFactor,
        configs: CONFIGS[kind],
      }));
      await (await this.#controller()).send(createTopics(topics));
      throw refusal(Code.unknownTopic, `describe the new topic ${missing[0].name}`);
    }).catch((error) => {
      // Too few brokers can be a passing state, but by now it has lasted.
      throw codeOf(error) === Code.invalidReplicationFactor
        ? new JobError(`${error.message}. Check --replication-factor.`)
        : error;
    });
  }

  grow(topic: string, count: number): Promise<void> {
    return this.#patiently(async () => {
      if (((await this.describe([topic])).get(topic)?.partitions ?? 0) >= count) return;
      const request = (broker: Broker): Promise<unknown> =>
        broker.createPartitions({ topicPartitions: [{ topic, count }], timeout: 20_000 });
      await (await this.#controller()).call(`add partitions to ${topic}`, request);
      throw refusal(Code.unknownTopic, `describe the new partitions of ${topic}`);
    });
  }

  remove(names: readonly string[]): Promise<void> {
    return this.#patiently(async () => {
      const topics = [...(await this.describe(names)).keys()];
      if (topics.length === 0) return;
      await (await this.#controller()).call(`delete ${topics.join(', ')}`, (broker) =>
        broker.deleteTopics({ topics, timeout: 20_000 }),
      );
      throw refusal(Code.topicExists, `forget ${topics.join(', ')}`);
    });
  }

  async limits(topic: string): Promise<TopicLimits> {
    const config = await this.config(topic);
    const limit = (name: string): number => (Number(config.get(name)) >= 0 ? Number(config.get(name)) : Infinity);
    const difference = limit('message.timestamp.difference.max.ms');
    const retention = config.get('cleanup.policy')?.includes('delete') ? limit('retention.ms') : Infinity;
    const partitions = (await this.describe([topic])).get(topic)?.partitions;
    if (partitions === undefined) throw refusal(Code.unknownTopic, `describe topic ${topic}`);
    return {
      partitions,
      maxBatchBytes: limit('max.message.bytes'),
      maxAge: Math.min(retention, limit('message.timestamp.before.max.ms'), difference) / 2,
      maxAhead: Math.min(limit('message.timestamp.after.max.ms'), difference, Number.MAX_SAFE_INTEGER / 4) / 2,
    };
  }

  config(topic: string): Promise<Map<string, string>> {
    return this.atLeader(topic, 0, `describe the settings of ${topic}`, async (broker) => {
      const { resources } = await broker.describeConfigs({ resources: [{ type: 2, name: topic, configNames: [] }] });
      return new Map(resources[0].configEntries.map(({ configName, configValue }) => [configName, configValue]));
    });
  }

  /** Sends a request that may safely be repeated to a partition's leader. */
  atLeader<T>(topic: string, partition: number, action: string, request: (broker: Broker) => Promise<T>): Promise<T> {
    return this.#patiently(async () => {
      try {
        const { address } = await this.#cluster.leader(topic, partition);
        return await this.#cluster.link(address).call(action, request);
      } catch (error) {
        this.#cluster.forget(topic);
        throw error;
      }
    });
  }

  async #controller(): Promise<Link> {
    const { controller, brokers } = await this.#cluster.metadata([]);
    return this.#cluster.link(controller ?? brokers[0]);
  }

  async #patiently<T>(attempt: () => Promise<T>): Promise<T> {
    const giveUpAt = Date.now() + PATIENCE_MS;
    for (let wait = 10; ; wait = Math.min(2 * wait, 500)) {
      try {
        return await attempt();
      } catch (error) {
        if (error instanceof JobError || Date.now() > giveUpAt) throw error;
        await this.#cluster.pause(wait);
      }
    }
  }
}
