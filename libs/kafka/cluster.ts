import { setTimeout as delay } from 'node:timers/promises';
import { JobError } from '../errors/job-error.js';
import { Code, codeOf, refusal } from './kafka-error.js';
import type { Address, Broker, Security } from './kafkajs.js';
import { Link } from './link.js';
import { type Metadata, metadata, type TopicMetadata } from './requests.js';

export interface KafkaOptions extends Security {
  readonly brokers: readonly Address[];
  readonly sessionTimeout: number;
  /** Undefined follows the broker's default. */
  readonly replicationFactor?: number;
}

export interface Coordinated {
  readonly kind: 'group' | 'transaction';
  readonly id: string;
}

const COORDINATOR_PATIENCE_MS = 30_000;
const COORDINATOR_MOVED: readonly (number | undefined)[] = [
  Code.coordinatorLoading,
  Code.coordinatorNotAvailable,
  Code.notCoordinator,
];

/** Knows which broker leads and coordinates what, and keeps the links that are shared. */
export class Cluster {
  readonly options: KafkaOptions;
  readonly #shared = new Map<string, Link>();
  readonly #links = new Set<Link>();
  readonly #topics = new Map<string, TopicMetadata>();
  readonly #coordinators = new Map<string, Address>();
  readonly #closing = new AbortController();
  /** The broker that answered last comes first. */
  #known: readonly Address[];

  constructor(options: KafkaOptions) {
    this.options = options;
    this.#known = options.brokers;
  }

  get closed(): boolean {
    return this.#closing.signal.aborted;
  }

  /** A broker answers a connection's requests in order, so what waits long takes a link of its own. */
  ownLink(address: Address): Link {
    if (this.closed) throw new Error('the Kafka client is closed');
    for (const link of this.#links) if (link.dead) this.#links.delete(link);
    const link = new Link(address, { ssl: this.options.ssl, sasl: this.options.sasl });
    this.#links.add(link);
    return link;
  }

  /** `data` is for produce requests, so that they do not hold up the small ones. */
  link(address: Address, use: 'control' | 'data' = 'control'): Link {
    const name = `${use} ${address.host}:${address.port}`;
    let link = this.#shared.get(name);
    if (link === undefined || link.dead) {
      link = this.ownLink(address);
      this.#shared.set(name, link);
    }
    return link;
  }

  async metadata(topics: readonly string[]): Promise<Metadata> {
    const found = await this.#anyBroker((link) => link.send(metadata(topics)));
    const isNew = (address: Address): boolean =>
      !this.#known.some(({ host, port }) => host === address.host && port === address.port);
    this.#known = [...this.#known, ...found.brokers.filter(isNew)];
    for (const topic of topics) this.forget(topic);
    for (const [topic, known] of found.topics) this.#topics.set(topic, known);
    return found;
  }

  async leader(topic: string, partition: number): Promise<{ address: Address; topicId: string }> {
    const cached = this.#topics.get(topic);
    const known = cached?.leaders[partition] ? cached : (await this.metadata([topic])).topics.get(topic);
    const address = known?.leaders[partition];
    if (known && address) return { address, topicId: known.id };
    throw refusal(
      known ? Code.leaderNotAvailable : Code.unknownTopic,
      `name the leader of ${topic} partition ${partition}`,
    );
  }

  forget(topic: string): void {
    this.#topics.delete(topic);
  }

  async findCoordinator({ kind, id }: Coordinated): Promise<Address> {
    const coordinatorType = kind === 'group' ? 0 : 1;
    const find = (broker: Broker): Promise<{ coordinator: Address }> =>
      broker.findGroupCoordinator({ groupId: id, coordinatorType });
    const { host, port } = (await this.#anyBroker((link) => link.call(`find the coordinator of ${kind} ${id}`, find)))
      .coordinator;
    return { host, port };
  }

  /** Sends a request to a coordinator. It is sent again only after a reply which says that it was not taken. */
  async coordinate<T>(of: Coordinated, action: string, request: (broker: Broker) => Promise<T>): Promise<T> {
    const name = `${of.kind} ${of.id}`;
    const giveUpAt = Date.now() + COORDINATOR_PATIENCE_MS;
    for (let tries = 1; ; tries++) {
      try {
        const address = this.#coordinators.get(name) ?? (await this.findCoordinator(of));
        this.#coordinators.set(name, address);
        return await this.link(address).call(action, request);
      } catch (error) {
        // It is normal for the last transaction's markers to be still on their way, for a millisecond or two.
        const busy = codeOf(error) === Code.concurrentTransactions;
        if (!busy) this.#coordinators.delete(name);
        if (!(busy || COORDINATOR_MOVED.includes(codeOf(error))) || Date.now() > giveUpAt) throw error;
        await this.pause(busy ? Math.min(2 * tries, 100) : 100);
      }
    }
  }

  /** Rejects if the client is closed meanwhile. */
  pause(ms: number): Promise<void> {
    return delay(ms).then(() => this.#closing.signal.throwIfAborted());
  }

  close(): void {
    this.#closing.abort(new Error('the Kafka client is closed'));
    for (const link of this.#links) link.close();
  }

  async #anyBroker<T>(request: (link: Link) => Promise<T>): Promise<T> {
    let failure: unknown;
    for (const address of this.#known) {
      try {
        const result = await request(this.link(address));
        this.#known = [address, ...this.#known.filter((other) => other !== address)];
        return result;
      } catch (error) {
        if (error instanceof JobError || codeOf(error) !== undefined) throw error;
        failure ??= error;
      }
    }
    throw failure;
  }
}
