import type { KeyId } from '../values/key.js';
import { type Fold, Rewinder } from './rewinder.js';
import type { Table } from './table.js';

/** Up to this size, working out a table's order afresh is cheaper than keeping it. */
const SMALL_TABLE = 16;

type Ranks = Map<KeyId, number>;

/** The steps that take back what a call has done to a key. Noting a change costs the same however large the key is. */
export class Undo {
  readonly #accumulators = new Rewinder();
  readonly #steps: (() => void)[] = [];
  /** The order of the tables that have had an entry removed, since putting one back would put it last. */
  readonly #ranks = new WeakMap<Table, Ranks>();
  #nextRank = 0;
  readonly #thinned = new Set<Table>();

  /** Where `rollBack` can go back to. */
  get mark(): number {
    return this.#steps.length;
  }

  note(step: () => void): void {
    this.#steps.push(step);
  }

  /** Call before an accumulator is handed to something that may change it. */
  keep(accumulator: object): void {
    this.note(this.#accumulators.keep(accumulator));
  }

  /** Folds `value` into `accumulator`, at a cost that does not grow with the accumulator. */
  fold(fold: Fold, accumulator: object, value: unknown): unknown {
    return this.#accumulators.fold(fold, accumulator, value, (step) => this.note(step));
  }

  /** Call before an entry is set. */
  setting(table: Table, id: KeyId): void {
    const old = table.get(id);
    if (old === undefined) this.#ranks.get(table)?.set(id, this.#nextRank++);
    this.note(() => (old === undefined ? table.delete(id) : table.set(id, old)));
  }

  /** Call before an entry is removed. `inOrder` says that a function can see the order of the table. */
  removing(table: Table, id: KeyId, inOrder: boolean): void {
    const old = table.get(id);
    const ranks = inOrder ? this.#ranksOf(table) : undefined;
    const rank = ranks?.get(id) as number;
    ranks?.delete(id);
    this.note(() => {
      table.set(id, old);
      ranks?.set(id, rank);
    });
  }

  rollBack(mark: number): void {
    while (this.#steps.length > mark) this.#steps.pop()?.();
    for (const table of this.#thinned) {
      const ranks = this.#ranks.get(table) as Ranks;
      for (const id of table.ids().sort((a, b) => (ranks.get(a) as number) - (ranks.get(b) as number))) {
        const held = table.get(id);
        table.delete(id);
        table.set(id, held);
      }
    }
  }

  /** Call when nothing that has been noted can be taken back any more. */
  forget(): void {
    this.#steps.length = 0;
    if (this.#thinned.size === 0) return;
    for (const table of this.#thinned) {
      // Entries that expire leave their ranks behind.
      if (table.size <= SMALL_TABLE || (this.#ranks.get(table) as Ranks).size > 2 * table.size)
        this.#ranks.delete(table);
    }
    this.#thinned.clear();
  }

  #ranksOf(table: Table): Ranks {
    const ranks = this.#ranks.get(table) ?? new Map(table.ids().map((id) => [id, this.#nextRank++]));
    this.#ranks.set(table, ranks);
    this.#thinned.add(table);
    return ranks;
  }
}
