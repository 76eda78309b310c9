import { JobError } from '../errors/job-error.js';
import type { TopicInfo, TopicSpec } from '../ports/log.js';
import type { Cluster } from './cluster.js';
import { Code, codeOf, refusal } from './kafka-error.js';
import type { Link } from './link.js';
import { createPartitions, createTopics, deleteTopics, type MadeTopic, type NewTopic } from './requests/admin.js';
import type { Place } from './requests/records.js';
import { bestSettings, type Flaw, flawOf, negotiate, requiredSettings, type Settings } from './topic-settings.js';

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
  /** By kind, where the cluster has refused the best. */
  readonly #allowed = new Map<TopicSpec['kind'], Settings>();

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  async describe(names: readonly string[]): Promise<Map<string, TopicInfo>> {
    const topics = await this.#cluster.directory.describe(names);
    return new Map([...topics].map(([name, { id, partitions }]) => [name, { id, partitions: partitions.length }]));
  }

  create(specs: readonly TopicSpec[]): Promise<Map<string, TopicInfo>> {
    const unique = [...new Map(specs.map((spec) => [spec.name, spec])).values()];
    return this.#patiently(async () => {
      const found = await this.describe(unique.map(({ name }) => name));
      const missing = unique.filter(({ name }) => !found.has(name));
      if (missing.length === 0) return found;
      const topics: NewTopic[] = [];
      for (const spec of missing) topics.push(this.#newTopic(spec, await this.settingsFor(spec)));
      await (await this.#controller()).send(createTopics(topics));
      throw refusal(Code.unknownTopic, `describe the new topic ${missing[0].name}`);
    }).catch((error) => {
      // Too few brokers can be a passing state, but by now it has lasted.
      throw codeOf(error) === Code.invalidReplicationFactor
        ? new JobError(`${error.message}. Check --replication-factor.`)
        : error;
    });
  }

  /** The best settings with which the cluster would create the topic. */
  async settingsFor(spec: TopicSpec): Promise<Settings> {
    const { topicConfig } = this.#cluster.options;
    const isAllowed = (settings: Settings): Promise<boolean> =>
      this.dryRun(spec, settings).then(
        () => true,
        (error) =>
          codeOf(error) === Code.policyViolation || codeOf(error) === Code.invalidConfig
            ? false
            : Promise.reject(error),
      );
    const usual = this.#allowed.get(spec.kind) ?? bestSettings(spec.kind, topicConfig);
    if (await isAllowed(usual)) return usual;
    // If this is refused too, the broker's reason is the one to show.
    await this.dryRun(spec, requiredSettings(spec.kind, topicConfig));
    const settings = await negotiate(spec.kind, topicConfig, isAllowed);
    this.#allowed.set(spec.kind, settings);
    return settings;
  }

  /** What the topic would be like. Nothing is created. */
  async dryRun(spec: TopicSpec, settings: Settings): Promise<MadeTopic> {
    const [made] = await (await this.#controller()).send(createTopics([this.#newTopic(spec, settings)], true));
    return made;
  }

  async flaws(specs: readonly TopicSpec[]): Promise<Flaw[]> {
    const found = await this.#patiently(() => this.describe(specs.map(({ name }) => name)));
    const flaws = specs
      .filter(({ name }) => found.has(name))
      .map(async (spec) => flawOf(spec, await this.config(spec.name), this.#cluster.options.topicConfig) ?? []);
    return (await Promise.all(flaws)).flat();
  }

  grow(topic: string, count: number): Promise<void> {
    return this.#patiently(async () => {
      if (((await this.describe([topic])).get(topic)?.partitions ?? 0) >= count) return;
      await (await this.#controller()).send(createPartitions(topic, count));
      throw refusal(Code.unknownTopic, `describe the new partitions of ${topic}`);
    });
  }

  remove(names: readonly string[]): Promise<void> {
    return this.#patiently(async () => {
      const topics = [...(await this.describe(names)).keys()];
      if (topics.length === 0) return;
      await (await this.#controller()).send(deleteTopics(topics));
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
    return this.atLeader(topic, 0, 'control', (link) => describeConfig(link, topic));
  }

  /** Sends a request that may safely be repeated to a partition's present leader. */
  atLeader<T>(
    topic: string,
    partition: number,
    use: 'control' | 'admin',
    request: (link: Link, place: Place) => Promise<T>,
  ): Promise<T> {
    return this.#patiently(async () => {
      const { address, epoch } = await this.#cluster.directory.leader(topic, partition, true);
      return request(this.#cluster.link(address, use), { topic, partition, epoch });
    });
  }

  #newTopic({ name, partitions }: TopicSpec, configs: Settings): NewTopic {
    return { name, partitions, replicationFactor: this.#cluster.options.replicationFactor ?? -1, configs };
  }

  async #controller(): Promise<Link> {
    const { directory } = this.#cluster;
    await directory.describe([]);
    return this.#cluster.link(directory.controller ?? directory.trusted, 'admin');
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

export function describeConfig(link: Link, topic: string): Promise<Map<string, string>> {
  return link.call(`describe the settings of ${topic}`, async (broker) => {
    const { resources } = await broker.describeConfigs({ resources: [{ type: 2, name: topic, configNames: [] }] });
    return new Map(resources[0].configEntries.map(({ configName, configValue }) => [configName, configValue]));
  });
}
