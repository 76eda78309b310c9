/**
 * Gives each record the row that held at its time: that of the last change at or before it. A record waits until the
 * watermark has reached it, so every such change is in. A row is kept until the one that replaced it is `history` behind the
 * watermark, and a record that is further behind than that is late.
 */

import type { ProcessSpec } from '../api/specs.js';
import type { RowChange } from '../api/table-operators.js';
import type { KeyState } from '../state/key-state.js';
import type { KeyedState } from '../state/keyed-state.js';
import { Domain } from '../state/timer-table.js';
import { copy } from '../values/copy.js';
import { divertLate, requireTimestamp } from './context.js';
import type { OperatorEnv } from './operator.js';
import { ProcessOperator } from './process.js';

/** Both by time. A version is a row in an array, or an empty one for a delete. */
export const VERSIONS = '@versions';
const WAITING = '@waiting';

/** The key's row at `time`, not copied. */
export function rowAt(key: KeyState, time: number): unknown {
  let [latest, row]: [number, unknown] = [-Infinity, undefined];
  key.table(VERSIONS)?.forEach((version, from) => {
    if ((from as number) <= time && (from as number) > latest)
      [latest, row] = [from as number, (version as unknown[])[0]];
  });
  return row;
}

export class LookupAsOfOperator extends ProcessOperator {
  readonly #env: OperatorEnv;
  readonly #keyed: KeyedState;
  readonly #history: number;
  readonly #late: string | undefined;

  constructor(spec: ProcessSpec, env: OperatorEnv, keyed: KeyedState) {
    super(spec, env, keyed);
    this.#env = env;
    this.#keyed = keyed;
    this.#history = spec.history as number;
    this.#late = spec.late;
  }

  override record(side: 0 | 1, value: unknown, exact: number): void {
    const [timestamp, { watermark }] = [Math.floor(exact), this];
    requireTimestamp(timestamp);
    if (side === 1) this.#change(value as RowChange, timestamp);
    else if (timestamp + this.#history < watermark)
      divertLate(this.#env, this.#late, { value, timestamp, watermark }, "the table's history");
    else if (timestamp <= watermark) this.#answer(value, timestamp);
    else {
      this.#keyed.current.append(WAITING, timestamp, value);
      this.#keyed.setTimer(Domain.event, timestamp, true);
    }
  }

  override timer(_domain: Domain, time: number): void {
    for (const value of this.#keyed.current.take(WAITING, time, copy) ?? []) {
      if (this.guard === undefined) this.#answer(value, time);
      else this.guard.attempt('stored record', value, () => this.#answer(value, time));
    }
    if (this.#keyed.current.read(VERSIONS, time - this.#history) !== undefined) this.#dropBefore(time - this.#history);
  }

  #change({ row }: RowChange, time: number): void {
    const key = this.#keyed.current;
    key.write(VERSIONS, time, row === undefined ? [] : [row]);
    const times = key.table(VERSIONS)?.ids() as number[];
    // A key with one row needs no timer, which is what most of a table is.
    if (row === undefined || times.length > 1) this.#keyed.setTimer(Domain.event, time + this.#history, true);
    const next = times.reduce((least, other) => (other > time ? Math.min(least, other) : least), Infinity);
    if (next < Infinity) this.#keyed.setTimer(Domain.event, next + this.#history, true);
  }

  #answer(value: unknown, time: number): void {
    super.record(0, [value, copy(rowAt(this.#keyed.current, time))], time);
  }

  #dropBefore(time: number): void {
    const key = this.#keyed.current;
    const isDelete = (key.read(VERSIONS, time) as unknown[]).length === 0;
    for (const from of (key.table(VERSIONS)?.ids() ?? []) as number[])
      if (from < time || (from === time && isDelete)) key.remove(VERSIONS, from);
  }
}
