import type { StampClock } from '../../time/stamp-clock.js';

/** What a receiver has been told. */
export interface Told {
  stamp: number;
  confirmed: number;
  fed: number | undefined;
}

/** What a task tells its receivers besides records and watermarks. Its input keeps it current, and its targets send it. */
export class Notice implements Told {
  /** The newest that the task has sent or been sent. It goes before the next entry. */
  stamp = -Infinity;
  /** What follows from all that was read up to this stamp has been sent. It goes at the end of a commit. */
  confirmed = -Infinity;
  /**
   * In a stage without keys, how many tasks any sender forwards records to. They are the first ones, and the watermarks
   * that the others assign would never move.
   */
  fed: number | undefined;
  readonly #stamps: StampClock | undefined;
  #least = -Infinity;
  #fresh = false;

  /** Without `stamps`, nothing is stamped. */
  constructor(stamps: StampClock | undefined) {
    this.#stamps = stamps;
  }

  /** Call before sending. The clock is read once in each slice. */
  freshen(): void {
    if (this.#fresh || this.#stamps === undefined) return;
    this.stamp = this.#stamps.read(Math.max(this.stamp, this.#least));
    this.#fresh = true;
  }

  /** Call as each slice or commit begins, and with each confirmation of a source, which later stamps must be above. */
  age(confirmed: number = -Infinity): void {
    this.#least = Math.max(this.#least, confirmed + 1);
    this.#fresh = false;
  }
}
