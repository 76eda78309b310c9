import { toJson } from '../formats/json.js';
import { type Stage, topicOrigin } from '../plan/plan.js';
import type { Arrival, Feed } from '../runtime/source/feed.js';
import { type Given, GivenRecords } from '../runtime/source/given-records.js';
import { copy } from '../values/copy.js';

/** What a test has pushed to one partition. It stays, as in a topic, so that a restart can read it again. */
export class PushedFeed implements Feed {
  cursor: number;
  readonly behind = false;
  readonly #source: string;
  readonly #records: GivenRecords;
  readonly #values: readonly Given[];
  readonly #inputEnded: () => boolean;

  constructor(
    source: Stage,
    values: readonly Given[],
    cursor: unknown,
    clock: { now(): number },
    inputEnded: () => boolean,
  ) {
    this.cursor = (cursor as number | undefined) ?? 0;
    this.#source = source.name;
    this.#records = new GivenRecords(topicOrigin(source), clock);
    this.#values = values;
    this.#inputEnded = inputEnded;
  }

  next(): boolean {
    if (this.caughtUp) return false;
    this.cursor++;
    return true;
  }

  decode(): unknown {
    return this.#records.decode(copy(this.#values[this.cursor - 1]));
  }

  arrival(): Arrival {
    const given = this.#values[this.cursor - 1];
    return this.#records.arrival(given, this.cursor - 1, () => Buffer.from(toJson(given.value)));
  }

  origin(): string {
    return `${this.#source} record ${this.cursor}`;
  }

  get backlog(): number {
    return this.#values.length - this.cursor;
  }

  get caughtUp(): boolean {
    return this.backlog === 0;
  }

  get ended(): boolean {
    return this.caughtUp && this.#inputEnded();
  }

  close(): void {}
}
