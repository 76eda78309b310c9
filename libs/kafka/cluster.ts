import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { Directory } from './directory.js';
import { Code, codeOf } from './kafka-error.js';
import { type Address, type Broker, nameOf, type Security } from './kafkajs.js';
import { Link, type Quota } from './link.js';
import { metadata } from './requests/metadata.js';
import type { TopicOverrides } from './topic-settings.js';

export interface KafkaOptions extends Security {
  readonly brokers: readonly Address[];
  readonly sessionTimeout: number;
  /** Undefined follows the broker's default. */
  readonly replicationFactor?: number;
  readonly topicConfig?: TopicOverrides;
  /** Hears each time that a broker makes this client wait. */
  throttled?(quota: Quota, ms: number): void;
}

export interface Coordinated {
  readonly kind: 'group' | 'transaction';
  readonly id: string;
}

const COORDINATOR_PATIENCE_MS = 30_000;
const METADATA_TIMEOUT_MS = 10_000;
const COORDINATOR_MOVED: readonly (number | undefined)[] = [
  Code.coordinatorLoading,
  Code.coordinatorNotAvailable,
  Code.notCoordinator,
];

/**
 * A broker answers a connection's requests in order, so each kind of request that can be slow has a shared link of its
 * own: `data` for writes and `admin` for changes to topics. `control` has the small ones of a commit.
 */
type Use = 'control' | 'metadata' | 'data' | 'admin';

/** Keeps the links to a cluster's brokers, and knows which coordinates what. */
export class Cluster {
  readonly options: KafkaOptions;
  readonly directory: Directory;
  readonly #shared = new Map<string, Link>();
  readonly #links = new Set<Link>();
  readonly #coordinators = new Map<string, Address>();
  readonly #closing = new AbortController();

  constructor(options: KafkaOptions) {
    this.options = options;
    setMaxListeners(0, this.#closing.signal);
    this.directory = new Directory({
      seeds: options.brokers,
      ask: async (broker, topics) => this.link(broker, 'metadata').send(metadata(topics), METADATA_TIMEOUT_MS),
      left: (broker) => this.#abandon(broker),
    });
  }

  get closed(): boolean {
    return this.#closing.signal.aborted;
  }

  /** For what waits long. */
  ownLink(address: Address): Link {
    if (this.closed) throw new Error('the Kafka client is closed');
    for (const link of this.#links) if (link.dead) this.#links.delete(link);
    const { ssl, sasl, throttled = (): void => {} } = this.options;
    const link = new Link(address, { ssl, sasl }, throttled);
    this.#links.add(link);
    return link;
  }

  link(address: Address, use: Use = 'control'): Link {
    const name = `${use} ${nameOf(address)}`;
    let link = this.#shared.get(name);
    if (link === undefined || link.dead) {
      link = this.ownLink(address);
      this.#shared.set(name, link);
    }
    return link;
  }

  async findCoordinator({ kind, id }: Coordinated): Promise<Address> {
    const coordinatorType = kind === 'group' ? 0 : 1;
    const find = (broker: Broker): Promise<{ coordinator: Address }> =>
      broker.findGroupCoordinator({ groupId: id, coordinatorType });
    await this.directory.describe([]);
    const { coordinator } = await this.link(this.directory.trusted).call(`find the coordinator of ${kind} ${id}`, find);
    return { host: coordinator.host, port: coordinator.port };
  }

  /** Sends a request to a coordinator. It is sent again only after a reply which says that it was not taken. */
  async coordinate<T>(of: Coordinated, request: (link: Link) => Promise<T>): Promise<T> {
    const name = `${of.kind} ${of.id}`;
    const giveUpAt = Date.now() + COORDINATOR_PATIENCE_MS;
    for (let tries = 1; ; tries++) {
      try {
        const address = this.#coordinators.get(name) ?? (await this.findCoordinator(of));
        this.#coordinators.set(name, address);
        return await request(this.link(address));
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
    const { signal } = this.#closing;
    return delay(ms, undefined, { signal }).catch(() => signal.throwIfAborted());
  }

  close(): void {
    this.#closing.abort(new Error('the Kafka client is closed'));
    this.directory.close();
    for (const link of this.#links) link.close();
  }

  /** A broker that has been shut out may keep answering, or keep a request waiting, as if it still led and coordinated. */
  #abandon(broker: string): void {
    for (const link of this.#links) if (link.name === broker) link.close();
    for (const [name, address] of this.#coordinators) if (nameOf(address) === broker) this.#coordinators.delete(name);
  }
}
