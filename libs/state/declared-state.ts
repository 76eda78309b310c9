import type { StateSpecs } from '../api/state.js';
import type { Clock } from '../time/clock.js';
import { Cell } from './cell.js';
import { handleFor } from './handles.js';
import type { StateScope } from './keyed-state.js';

/** A sweep reads all that a key holds, so a key is swept at most this often for each TTL. */
const SWEEPS_PER_TTL = 4;

/** The states that one function declares, and the handles that its context offers. */
export class DeclaredState {
  readonly handles: Readonly<Record<string, unknown>>;
  readonly cells: ReadonlyMap<string, Cell>;
  readonly #scope: StateScope;
  readonly #clock: Pick<Clock, 'now'>;

  constructor(specs: StateSpecs, scope: StateScope, clock: Pick<Clock, 'now'>, checkWritable?: () => void) {
    this.#scope = scope;
    this.#clock = clock;
    this.cells = new Map(Object.entries(specs).map(([name, spec]) => [name, new Cell(name, spec, scope, clock)]));
    this.handles = Object.fromEntries([...this.cells].map(([name, cell]) => [name, handleFor(cell, checkWritable)]));
  }

  /** Removes the current key's expired entries, and plans the next sweep. */
  sweep(): void {
    for (const cell of this.cells.values()) {
      const { ttl } = cell.spec;
      if (ttl === undefined) continue;
      const next = cell.sweep();
      if (next < Infinity) this.#scope.expireAt(Math.max(next, this.#clock.now() + Math.floor(ttl / SWEEPS_PER_TTL)));
    }
  }
}
