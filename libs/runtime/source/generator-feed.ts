import type { SourceFunction } from '../../api/io-options.js';
import { JobError } from '../../errors/job-error.js';
import { blameForGood } from '../../errors/operator-error.js';
import { toJson } from '../../formats/json.js';
import { copy } from '../../values/copy.js';
import type { Arrival, Feed } from './feed.js';
import { GivenRecords } from './given-records.js';

const READ_AHEAD = 1000;
const GENERATED = new GivenRecords({ format: 'json', keyFormat: 'text' }, { now: () => 0 });

export interface GeneratorNeeds {
  readonly source: string;
  /** Aborts when the task closes. */
  readonly signal: AbortSignal;
  wake(): void;
}

interface Item {
  readonly value: unknown;
  readonly cursor: unknown;
}

/** Runs a generator a little ahead of the task. A `finite` one is a list, which never has to be waited for. */
export class GeneratorFeed implements Feed {
  cursor: unknown;
  readonly #needs: GeneratorNeeds;
  readonly #generate: SourceFunction<unknown, unknown>;
  readonly #finite: boolean;
  #iterator: AsyncIterator<Item> | undefined;
  #ready: Item[] = [];
  #next = 0;
  #value: unknown;
  #pulling: Promise<void> | undefined;
  #done = false;
  #failure: Error | undefined;

  constructor(
    needs: GeneratorNeeds,
    origin: { generate: SourceFunction<unknown, unknown>; finite: boolean },
    cursor: unknown,
  ) {
    this.cursor = cursor;
    this.#needs = needs;
    this.#generate = origin.generate;
    this.#finite = origin.finite;
  }

  next(): boolean | Promise<void> {
    if (this.#next < this.#ready.length) {
      ({ value: this.#value, cursor: this.cursor } = this.#ready[this.#next++]);
      return true;
    }
    if (this.#failure !== undefined) throw this.#failure;
    if (this.#done) return false;
    this.#ready = [];
    this.#next = 0;
    this.#pulling ??= this.#pull().finally(() => {
      this.#pulling = undefined;
      this.#needs.wake();
    });
    return this.#finite ? this.#pulling : false;
  }

  decode(): unknown {
    return this.#value;
  }

  arrival(): Arrival {
    const value = this.#value;
    return GENERATED.arrival({ value }, 0, () => Buffer.from(toJson(value)));
  }

  origin(): string {
    return `${this.#needs.source} at cursor ${toJson(this.cursor)}`;
  }

  get backlog(): number {
    return this.#ready.length - this.#next;
  }

  get behind(): boolean {
    return this.#finite && !this.ended;
  }

  get caughtUp(): boolean {
    return !this.#finite && this.backlog === 0;
  }

  get ended(): boolean {
    return this.#done && this.backlog === 0;
  }

  close(): void {
    // The generator may be waiting for something that never comes, so its clean-up is not waited for.
    this.#iterator?.return?.().catch(() => {});
  }

  async #pull(): Promise<void> {
    const { signal, wake, source } = this.#needs;
    try {
      this.#iterator ??= this.#generate(copy(this.cursor), signal)[Symbol.asyncIterator]();
      while (this.#ready.length < READ_AHEAD && !signal.aborted) {
        const { done, value: item } = await this.#iterator.next();
        if (done) {
          this.#done = !signal.aborted;
          return;
        }
        if (item?.cursor === undefined)
          throw new JobError(
            'A source generator must yield { value, cursor }, with a cursor that says where to resume.',
          );
        this.#ready.push(copy({ value: item.value, cursor: item.cursor }));
        if (!this.#finite) wake();
      }
    } catch (error) {
      this.#failure = blameForGood(`source ${source}`, error);
    }
  }
}
