import { shapeOfSchema } from '../formats/columns.js';
import { toJson } from '../formats/json.js';
import { reviver } from '../formats/revive.js';
import type { Stage } from '../plan/plan.js';
import type { Feed } from '../runtime/source/feed.js';
import { copy } from '../values/copy.js';

/**
 * The values that a test has pushed to one partition. They stay, as in a topic, so that a restart can read them again.
 */
export class PushedFeed implements Feed {
  cursor: number;
  readonly behind = false;
  readonly #source: string;
  readonly #revive: (value: unknown) => unknown;
  readonly #values: readonly unknown[];
  readonly #inputEnded: () => boolean;

  constructor(source: Stage, values: readonly unknown[], cursor: unknown, inputEnded: () => boolean) {
    this.cursor = (cursor as number | undefined) ?? 0;
    this.#source = source.name;
    this.#revive = reviver(shapeOfSchema(source.source?.schema), {}) ?? ((value) => value);
    this.#values = values;
    this.#inputEnded = inputEnded;
  }

  next(): boolean {
    if (this.caughtUp) return false;
    this.cursor++;
    return true;
  }

  decode(): unknown {
    return this.#revive(copy(this.#values[this.cursor - 1]));
  }

  bytes(): Buffer {
    return Buffer.from(toJson(this.#values[this.cursor - 1]));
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
