import { blame, blameForGood } from '../../errors/operator-error.js';
import type { BroadcastProcessOperator, Scan } from '../../operators/broadcast-process.js';
import type { Head } from '../../operators/operator.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { afterLetter, keyOfRow } from '../../state/row.js';
import { Domain, SWEEP } from '../../state/timer-table.js';
import type { KeyId } from '../../values/key.js';
import type { StateLoader } from '../storage/state-loader.js';
import type { TaskRows } from '../storage/task-rows.js';
import type { Outcome } from './input.js';
import type { Slice } from './slice.js';

export interface KeyedWorkNeeds {
  /** The operator that is blamed for a failure. */
  readonly operator: string;
  readonly rows: Pick<TaskRows, 'range'>;
  readonly stats: { keyLookups: number; timersFired: number };
  readonly loadKeys: number;
  /** Commits, and resolves when the store has it. */
  sync(): Promise<void>;
}

/**
 * Work that goes from key to key without input: firing timers and scanning. Either can stop at any key and go on later.
 */
export class KeyedWork {
  /** How many keys have been worked on. */
  steps = 0;
  /** The time of the timer that is firing. */
  firingAt: number | undefined;
  readonly #needs: KeyedWorkNeeds;
  readonly #head: Head;
  readonly #keyed: KeyedState;
  readonly #loader: StateLoader;
  #scan: { of: Scan; rows: string[]; last: boolean } | undefined;

  constructor(needs: KeyedWorkNeeds, head: Head, keyed: KeyedState, loader: StateLoader) {
    this.#needs = needs;
    this.#head = head;
    this.#keyed = keyed;
    this.#loader = loader;
  }

  /** Fires timers in order of time. Returns undefined when none is left at or before `limit`. */
  fire(domain: Domain, limit: number, slice: Slice): Outcome | undefined {
    const keyed = this.#keyed;
    const wheel = keyed.wheels[domain];
    // Timestamps are whole, so a watermark says that nothing is to come before the next millisecond.
    for (let time = wheel.time; (domain === Domain.event ? Math.floor(time) : time) <= limit; time = wheel.time) {
      if (slice.over()) return 'more';
      if (!keyed.enterNext(wheel)) return this.#loader.timers(wheel);
      this.steps++;
      this.#needs.stats.keyLookups++;
      const payload = keyed.takeTimer(domain, time);
      if (payload !== undefined) this.#onTimer(domain, time, payload);
      keyed.leave();
    }
    return undefined;
  }

  /** Takes the operator's scan through the index of keys. Returns undefined when it is over. */
  scan(operator: BroadcastProcessOperator, slice: Slice): Outcome | undefined {
    for (let scan = operator.scan; scan !== undefined; scan = operator.scan) {
      if (this.#scan?.of !== scan) {
        // The index is in the store, so the keys made since the last commit must get there first.
        this.#scan = { of: scan, rows: [], last: false };
        return this.#needs.sync();
      }
      const page = this.#scan;
      const row = page.rows.at(-1);
      if (row === undefined && !page.last) return this.#nextPage(page);
      if (slice.over()) return 'more';
      this.steps++;
      if (row === undefined) {
        operator.finishVisit();
        page.last = false;
        continue;
      }
      if (!this.#keyed.enter(keyOfRow(row) as KeyId))
        return this.#loader.keys(page.rows.toReversed().map((id) => keyOfRow(id) as KeyId));
      try {
        operator.visitKey();
      } catch (error) {
        throw blame(this.#needs.operator, error);
      }
      this.#keyed.leave();
      scan.after = page.rows.pop();
    }
    return undefined;
  }

  async #nextPage(page: { of: Scan; rows: string[]; last: boolean }): Promise<void> {
    const { letter } = this.#keyed.cache;
    const { loadKeys } = this.#needs;
    page.rows = (await this.#needs.rows.range(page.of.after ?? letter, afterLetter(letter), loadKeys)).reverse();
    page.last = page.rows.length < loadKeys;
  }

  #onTimer(domain: Domain, time: number, payload: unknown): void {
    this.firingAt = time;
    try {
      if (domain === Domain.expiry) this.#head.state?.sweep();
      else if (payload === SWEEP) this.#head.state?.sweep(Math.floor(time));
      else this.#head.timer?.(domain, time, payload);
    } catch (error) {
      throw (domain === Domain.expiry || payload === SWEEP ? blameForGood : blame)(this.#needs.operator, error);
    }
    this.#needs.stats.timersFired++;
    this.firingAt = undefined;
  }
}
