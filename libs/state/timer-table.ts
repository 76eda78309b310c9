import { TimeHeap } from '../time/time-heap.js';
import type { KeyId } from '../values/key.js';
import { Table } from './table.js';

/** `expiry` is processing time too, for clearing state whose TTL has passed. */
export const Domain = { event: 0, processing: 1, expiry: 2 } as const;
export type Domain = (typeof Domain)[keyof typeof Domain];

/** The cell that holds a key's timers, by domain. No state's name can start with `@`. */
export const TIMER_CELLS: readonly string[] = ['@e', '@p', '@x'];

/**
 * State whose TTL is in event time is swept by an event timer that carries this, and a cell of this name has its time. That
 * is a little after a whole millisecond, so it follows the function's own timers and is none of them.
 */
export const SWEEP = '@sweep';

export function sweepTime(expiry: number): number {
  return Math.floor(expiry) + 59 / 64;
}

const MAX_SCANNED = 8;

/** One key's timers in one domain: each time, with what the operator wants back when it fires. */
export class TimerTable extends Table {
  /** The time at which the wheel has this key, which is at or before its earliest timer. */
  wake: number | undefined = undefined;
  #order: TimeHeap<undefined> | undefined;

  override set(time: KeyId, payload: unknown): void {
    // The heap keeps deleted times until they surface, so it is dropped when they outnumber the rest.
    if (this.#order !== undefined && this.#order.size > 2 * this.size) this.#order = undefined;
    this.#order?.push(time as number, undefined);
    super.set(time, payload);
  }

  /** The table must not be empty. */
  earliest(): number {
    if (this.size <= MAX_SCANNED) return Math.min(...(this.ids() as number[]));
    if (this.#order === undefined) {
      this.#order = new TimeHeap();
      for (const time of this.ids()) this.#order.push(time as number, undefined);
    }
    while (this.get(this.#order.time) === undefined) this.#order.pop();
    return this.#order.time;
  }
}
