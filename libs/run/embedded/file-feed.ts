import type { TopicOrigin } from '../../api/specs.js';
import type { Conventions } from '../../formats/conventions.js';
import type { FileRow } from '../../formats/files/file-row.js';
import { bytesOfText } from '../../formats/files/text-stream.js';
import type { Arrival, Feed } from '../../runtime/source/feed.js';
import { GivenRecords } from '../../runtime/source/given-records.js';
import type { OpenInput } from './open-input.js';

/**
 * Hands a source task the rows of a file, one batch for each `refill`. An embedded run never resumes, so it needs no
 * cursor.
 */
export class FileFeed implements Feed {
  readonly cursor = undefined;
  readonly input: Omit<OpenInput, 'trial'>;
  readonly conventions: Conventions;
  readonly #records: GivenRecords;
  readonly #ends: boolean;
  #taken = 0;
  readonly #batches: AsyncIterator<FileRow[]>;
  #rows: FileRow[] = [];
  #next = 0;
  #reading = false;
  #done = false;
  #failure: unknown;

  /** Unless it `ends`, it is as a topic that has nothing more for now. */
  constructor(input: Omit<OpenInput, 'trial'>, origin: TopicOrigin, ends: boolean) {
    this.#ends = ends;
    this.conventions = input.conventions;
    this.#records = new GivenRecords(origin, Date);
    this.input = input;
    this.#batches = input.rows[Symbol.asyncIterator]();
  }

  /** Starts to read the next batch, unless one is waiting or on its way, and calls `arrived` when it is here. */
  refill(arrived: () => void): void {
    if (this.#reading || this.#done || this.backlog > 0) return;
    this.#reading = true;
    const took = ({ done, value }: IteratorResult<FileRow[]>): void => {
      this.#done = done === true;
      this.#rows = value ?? [];
      this.#next = 0;
      this.#reading = false;
    };
    const failed = (error: unknown): void => {
      this.#failure = error;
    };
    this.#batches.next().then(took, failed).finally(arrived);
  }

  next(): boolean {
    if (this.#failure !== undefined) throw this.#failure;
    if (this.backlog === 0) return false;
    this.#next++;
    this.#taken++;
    return true;
  }

  decode(): unknown {
    return this.#records.decode(this.#rows[this.#next - 1]);
  }

  arrival(): Arrival {
    const row = this.#rows[this.#next - 1];
    return this.#records.arrival(row, this.#taken - 1, () => bytesOfText(row.text));
  }

  origin(): string {
    const row = this.#rows[this.#next - 1];
    return row === undefined ? this.input.name : `${this.input.name} line ${row.line}`;
  }

  get backlog(): number {
    return this.#rows.length - this.#next;
  }

  get behind(): boolean {
    return !this.input.live && !this.exhausted;
  }

  get caughtUp(): boolean {
    return this.input.live && this.backlog === 0;
  }

  get ended(): boolean {
    return this.#ends && this.exhausted;
  }

  get exhausted(): boolean {
    return this.#done && this.backlog === 0;
  }

  close(): void {}
}
