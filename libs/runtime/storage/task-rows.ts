import type { Marked, TaskStore } from '../../ports/store.js';
import { StoredKey } from '../../state/key-rows.js';
import { KeyState } from '../../state/key-state.js';
import { partRow } from '../../state/row.js';
import { RowChunks } from '../../state/row-chunks.js';
import type { KeyId } from '../../values/key.js';

/** The store has gone back, or another owner has moved it on. The task starts again, which mends either. */
export class OutOfStep extends Error {}

/** Parts are up to 64 KiB each. */
const PARTS_PER_READ = 64;

/** A task's rows in the store. Every read is checked against what this task has committed. */
export class TaskRows {
  readonly #store: TaskStore;
  readonly #build: string;
  readonly #chunkRows: number;
  #applied: number;
  #committed: number;
  /** Hears how long each round trip took. */
  timer: (<T>(request: Promise<T>) => Promise<T>) | undefined;

  constructor(store: TaskStore, build: string, applied: number, chunkRows: number) {
    this.#store = store;
    this.#build = build;
    this.#applied = this.#committed = applied;
    this.#chunkRows = chunkRows;
  }

  read(ids: readonly string[]): Promise<(Buffer | null)[]> {
    return this.#checked(this.#store.read(ids));
  }

  range(after: string, before: string, limit: number): Promise<string[]> {
    return this.#checked(this.#store.range(after, before, limit));
  }

  scan(cursor: string): Promise<{ cursor: string; ids: string[] }> {
    return this.#checked(this.#store.scan(cursor));
  }

  async readAll(ids: readonly string[]): Promise<Buffer[]> {
    const values = await this.read(ids);
    if (values.includes(null)) throw new OutOfStep(`row ${ids[values.indexOf(null)]} is missing from Redis`);
    return values as Buffer[];
  }

  /** The state whose head row was read as `head`, with its parts. */
  async withParts(id: KeyId, row: string, head: Buffer | null): Promise<KeyState> {
    return head === null ? new KeyState(id) : this.finishKey(new StoredKey(id, head), row);
  }

  async finishKey(stored: StoredKey, row: string): Promise<KeyState> {
    for (let first = 0; first < stored.parts; first += PARTS_PER_READ) {
      const ids = Array.from({ length: Math.min(PARTS_PER_READ, stored.parts - first) }, (_, i) =>
        partRow(row, first + i),
      );
      for (const part of await this.readAll(ids)) stored.addPart(part);
    }
    return stored.finish();
  }

  chunks(): RowChunks {
    return new RowChunks(this.#chunkRows);
  }

  /**
   * Applies committed rows, the last of which ends at offset `end`; `offsetAfter(i)` is where row `i` ends.
   * The view counts as complete at `completeAt` once it has them all, unless that is undefined.
   */
  async apply(
    { chunks }: RowChunks,
    offsetAfter: (index: number) => number,
    end: number,
    completeAt: number | undefined,
  ): Promise<void> {
    this.#committed = end;
    let count = 0;
    for (let rows = chunks.shift(); rows !== undefined; rows = chunks.shift()) {
      count += rows.count;
      const done = chunks.length === 0;
      const to = done ? end : offsetAfter(count - 1);
      const chunk = {
        build: this.#build,
        from: this.#applied,
        to,
        completeAt: (done && completeAt) || 0,
        partial: !done || completeAt === undefined,
        rows,
      };
      if (!(await this.#timed(this.#store.apply(chunk))))
        throw new OutOfStep('Redis has lost or rebuilt the state of this task');
      this.#applied = to;
    }
  }

  #timed<T>(request: Promise<T>): Promise<T> {
    return this.timer?.(request) ?? request;
  }

  async #checked<T>(request: Promise<Marked<T>>): Promise<T> {
    const atLeast = this.#applied;
    const { mark, found } = await this.#timed(request);
    if (mark !== undefined && mark.build !== this.#build)
      throw new OutOfStep('the state in Redis was built by another owner of this task');
    if (mark === undefined || mark.applied < atLeast) throw new OutOfStep('Redis has gone back to an earlier state');
    if (mark.applied > this.#committed) throw new OutOfStep('another worker has taken this task over');
    return found;
  }
}
