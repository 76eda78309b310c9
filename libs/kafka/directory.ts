import { NO_TOPIC_ID } from '../ports/log.js';
import { Code, refusal } from './kafka-error.js';
import { type Address, nameOf } from './kafkajs.js';
import type { Metadata, TopicMetadata } from './requests/metadata.js';
import { survey } from './survey.js';

/** How often the leaders of topics that are being read are asked for, and how long an answer counts. */
const WATCH_MS = 2000;
const VALID_MS = 5000;

export interface Leader {
  readonly address: Address;
  readonly epoch: number;
  readonly topicId: string;
}

interface Entry extends TopicMetadata {
  /** When it was asked for. */
  readonly at: number;
  /** True once a request has shown that it may be wrong. */
  doubted: boolean;
}

export interface DirectoryNeeds {
  readonly seeds: readonly Address[];
  ask(broker: Address, topics: readonly string[]): Promise<Metadata>;
  /** Hears of a broker that is no longer in the cluster. */
  left(broker: string): void;
}

/** Which brokers there are and which leads what. A partition's leader epoch never goes back. */
export class Directory {
  /** Rises whenever a topic is found to have more partitions. */
  growths = 0;
  brokers: readonly Address[] = [];
  controller: Address | undefined;
  /** A broker that was in good standing when last asked. */
  trusted: Address;
  readonly #needs: DirectoryNeeds;
  readonly #topics = new Map<string, Entry>();
  readonly #watchers = new Map<() => void, string>();
  #watching: NodeJS.Timeout | undefined;
  #turn = 0;
  #running: Promise<unknown> = Promise.resolve();
  #next: { topics: Set<string>; done: Promise<Found> } | undefined;

  constructor(needs: DirectoryNeeds) {
    this.#needs = needs;
    this.trusted = needs.seeds[0];
  }

  /** As of now, and never on one broker's word. Topics that do not exist are left out. */
  async describe(names: readonly string[]): Promise<Map<string, TopicMetadata>> {
    const { topics, corroborated } = await this.#refresh(names);
    if (!corroborated && names.length > 0)
      throw new Error(
        `Of ${this.brokers.length} brokers only ${nameOf(this.trusted)} answers, and it may be out of date`,
      );
    const found = names.flatMap((name): [string, TopicMetadata][] => {
      const topic = topics.get(name);
      if (topic instanceof Error) throw topic;
      return topic === undefined ? [] : [[name, topic]];
    });
    return new Map(found);
  }

  /** With `fresh`, what is remembered does not count. */
  async leader(topic: string, partition: number, fresh = false): Promise<Leader> {
    const remembered = this.#topics.get(topic);
    const usable = !fresh && remembered?.doubted === false && remembered.partitions[partition]?.leader;
    const known = usable ? remembered : (await this.describe([topic])).get(topic);
    const { leader: address, epoch = -1 } = known?.partitions[partition] ?? {};
    if (known && address) return { address, epoch, topicId: known.id };
    throw refusal(
      known ? Code.leaderNotAvailable : Code.unknownTopic,
      `name the leader of ${topic} partition ${partition}`,
    );
  }

  /** The last epoch that was heard of, and whether that was lately. */
  epochOf(topic: string, partition: number): { epoch: number | undefined; recent: boolean } {
    const known = this.#topics.get(topic);
    return { epoch: known?.partitions[partition]?.epoch, recent: Date.now() - (known?.at ?? 0) < VALID_MS };
  }

  partitionsOf(topic: string): number {
    return this.#topics.get(topic)?.partitions.length ?? 0;
  }

  /** The next to want one of its leaders asks again. */
  doubt(topic: string): void {
    const known = this.#topics.get(topic);
    if (known) known.doubted = true;
  }

  /** Keeps asking for a topic's leaders, and calls `heard` after each answer, until the returned function is called. */
  watch(topic: string, heard: () => void): () => void {
    this.#watchers.set(heard, topic);
    this.#watching ??= setInterval(() => this.#poll(), WATCH_MS).unref();
    return () => {
      this.#watchers.delete(heard);
      if (this.#watchers.size === 0) this.close();
    };
  }

  close(): void {
    clearInterval(this.#watching);
    this.#watching = undefined;
  }

  #poll(): void {
    // Whoever needs an answer asks by itself, and is told of the failure.
    this.#refresh([...this.#watchers.values()]).catch(() => {});
  }

  /** Callers share the next survey to begin. One that is under way may have been answered before they asked. */
  #refresh(names: readonly string[]): Promise<Found> {
    if (this.#next === undefined) {
      const topics = new Set<string>();
      const done = this.#running.then(() => {
        this.#next = undefined;
        return this.#survey([...topics]);
      });
      this.#next = { topics, done };
      this.#running = done.catch(() => {});
    }
    for (const name of names) this.#next.topics.add(name);
    return this.#next.done;
  }

  async #survey(names: readonly string[]): Promise<Found> {
    const { seeds, ask, left } = this.#needs;
    const at = Date.now();
    // The second opinion is another broker's each time, so that two which are cut off together are found out.
    const first = ++this.#turn % Math.max(1, this.brokers.length);
    const others = [...this.brokers.slice(first), ...this.brokers.slice(0, first)];
    const { opinions, trusted, corroborated } = await survey([this.trusted, ...others, ...seeds], (broker) =>
      ask(broker, names),
    );
    const brokers = new Map(opinions.flatMap((each) => each.brokers.map((broker) => [nameOf(broker), broker])));
    const gone = this.brokers.filter((broker) => !brokers.has(nameOf(broker)));
    // On one broker's word none has left, and so each is still there to be missed by a later survey.
    if (!corroborated) for (const broker of gone) brokers.set(nameOf(broker), broker);
    else if (gone.length > 0) {
      // Topics that are only written are not watched, and a write to a leader that has been shut out would wait long.
      for (const topic of this.#topics.values()) topic.doubted = true;
      for (const broker of gone) left(nameOf(broker));
    }
    Object.assign(this, { brokers: [...brokers.values()], controller: opinions[0].controller, trusted });
    const topics: Found['topics'] = new Map();
    for (const name of corroborated ? names : []) {
      const said = opinions.flatMap((each) => each.topics.get(name) ?? []);
      const known = said.filter((topic): topic is TopicMetadata => !(topic instanceof Error));
      if (known.length > 0) topics.set(name, this.#learn(name, known, at));
      else if (said.length > 0) topics.set(name, said[0]);
      else this.#topics.delete(name);
    }
    for (const [heard, topic] of [...this.#watchers]) if (topics.has(topic)) heard();
    return { topics, corroborated };
  }

  #learn(name: string, [first, ...others]: readonly TopicMetadata[], at: number): TopicMetadata {
    const before = this.#topics.get(name);
    // Without an id, a topic whose epochs have gone back may have been made anew.
    const remembered = before?.id === first.id && first.id !== NO_TOPIC_ID ? [before] : [];
    const partitions = [...first.partitions];
    for (const topic of [...others.filter(({ id }) => id === first.id), ...remembered]) {
      for (const [p, partition] of topic.partitions.entries())
        if (!(partitions[p]?.epoch >= partition.epoch)) partitions[p] = partition;
    }
    if (before && partitions.length > before.partitions.length) this.growths++;
    const entry = { id: first.id, partitions, at, doubted: false };
    this.#topics.set(name, entry);
    return entry;
  }
}

interface Found {
  readonly topics: Map<string, TopicMetadata | Error>;
  readonly corroborated: boolean;
}
