import { labelOf, OWN } from '../../api/built-in.js';
import type { OperatorSpec } from '../../api/specs.js';
import type { StateSpecs } from '../../api/state.js';
import type { AggregatingState, ListState, MapState, ValueState } from '../../api/state-handles.js';
import { rowAt } from '../../operators/lookup-as-of.js';
import { type OpenWindow, openWindows } from '../../operators/window/open-windows.js';
import type { Stage } from '../../plan/plan.js';
import { isSliced } from '../../plan/plan.js';
import { DeclaredState } from '../../state/declared-state.js';
import { Items } from '../../state/items.js';
import { KeyState } from '../../state/key-state.js';
import { Table } from '../../state/table.js';
import { Domain, SWEEP, TIMER_CELLS } from '../../state/timer-table.js';
import { type Key, type KeyId, keyOf } from '../../values/key.js';

/** One key's state as it was last committed. */
export interface KeySnapshot<State = Record<string, unknown>, Window = unknown> {
  /**
   * By name: a value, an array for a list, or a Map. A table has its `row`. What an operator keeps for itself has a name
   * that starts with `@`, and a shape that may change.
   */
  state: State;
  /** In a window's stage, the key's open windows by their ends, if it has any. */
  windows?: OpenWindow<Window>[];
  /** The times of its pending event-time timers, earliest first. */
  eventTimers: number[];
  /** The same for processing time. */
  processingTimers: number[];
}

/** Shows the keys of one stage. */
export class KeyViewer {
  readonly #spec: OperatorSpec;
  readonly #specs: StateSpecs;
  readonly #rowCell: string | undefined;
  readonly #scope = { current: new KeyState(0), expireAt(): void {} };
  readonly #handles: DeclaredState['handles'];
  #now = 0;

  /**
   * With `results`, each state is what its handle would give. Without, one of the user's aggregates shows its accumulator,
   * and nothing is migrated. For a table, `rowCell` is the state that has its row.
   */
  constructor(stage: Stage, results: boolean, rowCell?: string) {
    const { spec } = stage.root.node;
    this.#spec = spec;
    this.#specs = (spec as { state?: StateSpecs }).state ?? {};
    this.#rowCell = rowCell ?? (spec.kind === 'process' && spec.role !== undefined ? 'row' : undefined);
    const read = Object.entries(this.#specs).filter(
      ([, { aggregate }]) => results || (aggregate?.getResult !== undefined && labelOf(aggregate.add) !== OWN),
    );
    // Whether it has expired in event time depends on the record that asks, so it shows until it is swept.
    const clocks = { processing: { now: () => this.#now }, event: { now: () => -Infinity } };
    this.#handles = new DeclaredState(Object.fromEntries(read), this.#scope, clocks).handles;
  }

  /** It may change `key`. */
  show(key: KeyState, now: number): KeySnapshot {
    this.#scope.current = key;
    this.#now = now;
    const times = (domain: Domain): number[] =>
      ((key.table(TIMER_CELLS[domain])?.ids() ?? []) as number[])
        .filter((time) => time !== key.get(SWEEP))
        .sort((a, b) => a - b);
    const windows = this.#spec.kind === 'window' ? openWindows(this.#spec, key, isSliced(this.#spec)) : [];
    return {
      state: this.#rowCell === undefined ? this.#state(key) : this.#row(key, this.#rowCell),
      ...(windows.length > 0 && { windows }),
      eventTimers: times(Domain.event),
      processingTimers: times(Domain.processing),
    };
  }

  #row(key: KeyState, cell: string): KeySnapshot['state'] {
    const row = key.get(cell) === undefined ? rowAt(key, Infinity) : key.get(cell);
    return row === undefined ? {} : { row };
  }

  #state(key: KeyState): KeySnapshot['state'] {
    const entries: [string, unknown][] = [];
    for (const cell of key.ids() as string[]) {
      if (TIMER_CELLS.includes(cell) || cell === SWEEP || (this.#spec.kind === 'window' && cell[0] === '@')) continue;
      const name = cell.replace(/#\d+/, '');
      const { ttl, timeDomain } = this.#specs[name] ?? {};
      const shown = Object.hasOwn(this.#handles, name)
        ? this.#read(name)
        : stored(key.get(cell), ttl, timeDomain === 'event' ? -Infinity : this.#now);
      if (shown !== undefined) entries.push([name, shown]);
    }
    return Object.fromEntries(entries);
  }

  #read(name: string): unknown {
    const handle = this.#handles[name];
    const { kind } = this.#specs[name];
    if (kind === 'map') return new Map((handle as MapState<Key, unknown>).entries());
    if (kind === 'value') return (handle as ValueState<unknown>).value();
    return (handle as ListState<unknown> | AggregatingState<unknown>).get();
  }
}

function stored(held: unknown, ttl: number | undefined, now: number): unknown {
  if (held instanceof Items)
    return held.toArray().flatMap((item) => (isLive(item, ttl, now) ? [stored(item, ttl, now)] : []));
  if (held instanceof Table) {
    const entries = held.ids().map((id: KeyId): [Key, unknown] => [keyOf(id), stored(held.get(id), ttl, now)]);
    return new Map(entries.filter(([, value]) => value !== undefined));
  }
  if (ttl === undefined) return held;
  return isLive(held, ttl, now) ? (held as unknown[])[0] : undefined;
}

function isLive(held: unknown, ttl: number | undefined, now: number): boolean {
  return ttl === undefined || (held as [unknown, number])[1] + ttl > now;
}
