/**
 * The part rows of a large key, and its changes since. The rule: a key's rows stay within about twice what it holds,
 * in bytes and in changes. While that is so it is `current`, and a commit adds only the journal. Then it is `outgrown`:
 * nothing more is noted, and the next commit writes the key afresh.
 */

/** The changes that can be made to a key. These numbers are stored, so they never change. */
export const Change = { write: 0, append: 1, shift: 2, remove: 3 } as const;
export type Change = (typeof Change)[keyof typeof Change];

const SPARE_CHANGES = 16;
const SPARE_BYTES = 512;

/** What a key's head row says of its parts. */
export interface HistoryTotals {
  readonly parts: number;
  readonly changes: number;
  /** The bytes, in the parts and the journal, of what has since been replaced or removed. */
  readonly waste: number;
}

export class History implements HistoryTotals {
  #phase: 'current' | 'outgrown' = 'current';
  #parts = 0;
  #bytes = 0;
  #changes: number;
  #waste: number;
  /** Changes that are in no part, four slots each. They refer to the stored values themselves. */
  #journal: unknown[];

  constructor(totals: Omit<HistoryTotals, 'parts'> = { changes: 0, waste: 0 }, journal: unknown[] = []) {
    this.#changes = totals.changes;
    this.#waste = totals.waste;
    this.#journal = journal;
  }

  get current(): boolean {
    return this.#phase === 'current';
  }

  get parts(): number {
    return this.#parts;
  }

  get bytes(): number {
    return this.#bytes;
  }

  get changes(): number {
    return this.#changes;
  }

  get waste(): number {
    return this.#waste;
  }

  get journal(): readonly unknown[] {
    return this.#journal;
  }

  /** `held` is how many values the key has after the change. */
  note(change: Change, cell: string, id: unknown, value: unknown, held: number): void {
    if (!this.current) return;
    this.#journal.push(change, cell, id, value);
    const tooMany = this.#changes + this.#journal.length / 4 > 2 * held + SPARE_CHANGES;
    if (!tooMany && this.#waste <= this.#bytes / 2 + SPARE_BYTES) return;
    this.#phase = 'outgrown';
    this.#journal = [];
  }

  /** Returns what takes back all that is noted from now on, before the next commit. */
  mark(): () => void {
    const [phase, journal, length, waste] = [this.#phase, this.#journal, this.#journal.length, this.#waste];
    return () => {
      [this.#phase, this.#journal, this.#waste] = [phase, journal, waste];
      journal.length = length;
    };
  }

  discard(bytes: number): void {
    this.#waste += bytes;
  }

  /** Counts a part that has been read, or one that has been written with `changes` of the journal or of the key. */
  addPart(bytes: number, changes = 0): void {
    this.#parts++;
    this.#bytes += bytes;
    this.#changes += changes;
  }

  /** Call when all of the journal is in parts. */
  clearJournal(): void {
    this.#journal = [];
  }
}
