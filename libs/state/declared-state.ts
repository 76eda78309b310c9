import type { StateSpec, StateSpecs } from '../api/state.js';
import type { Clock } from '../time/clock.js';
import { Cell } from './cell.js';
import { handleFor } from './handles.js';
import type { StateScope } from './keyed-state.js';
import { SWEEP } from './timer-table.js';

/** A sweep reads all that a key holds, so a key is swept at most this often for each TTL. */
const SWEEPS_PER_TTL = 4;

type Now = Pick<Clock, 'now'>;

/** What a TTL goes by. State that can have none needs only the first. */
export interface StateClocks {
  readonly processing: Now;
  readonly event?: Now;
}

/** The states that one function declares, and the handles that its context offers. */
export class DeclaredState {
  readonly handles: Readonly<Record<string, unknown>>;
  readonly cells: ReadonlyMap<string, Cell>;
  readonly #scope: StateScope;
  readonly #clock: Now;

  constructor(specs: StateSpecs, scope: StateScope, clocks: StateClocks, checkWritable?: () => void) {
    const cellOf = (name: string, spec: StateSpec): Cell =>
      new Cell(name, spec, scope, clocks[spec.timeDomain ?? 'processing'] as Now);
    this.#scope = scope;
    this.#clock = clocks.processing;
    this.cells = new Map(Object.entries(specs).map(([name, spec]) => [name, cellOf(name, spec)]));
    scope.hasEventTtl ||= [...this.cells.values()].some(({ inEventTime }) => inEventTime);
    this.handles = Object.fromEntries([...this.cells].map(([name, cell]) => [name, handleFor(cell, checkWritable)]));
  }

  /**
   * Removes the current key's expired entries, and plans the next sweep. One in event time goes by its own timer and not
   * by the watermark, since the timers that follow it may be earlier than that.
   */
  sweep(eventTime?: number): void {
    const now = eventTime ?? this.#clock.now();
    if (eventTime !== undefined) this.#scope.current.remove(SWEEP, undefined);
    for (const cell of this.cells.values()) {
      const { ttl } = cell.spec;
      if (ttl === undefined || cell.inEventTime !== (eventTime !== undefined)) continue;
      const next = cell.sweep(now);
      if (next < Infinity)
        this.#scope.expireAt(Math.max(next, now + Math.floor(ttl / SWEEPS_PER_TTL)), cell.inEventTime);
    }
  }
}
