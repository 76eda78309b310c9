import type { AnyAggregate } from '../../api/aggregate.js';
import type { Evictor } from '../../api/evictors.js';
import type { WindowSpec } from '../../api/specs.js';
import { eagerAggregate } from '../../api/specs.js';
import { JobError } from '../../errors/job-error.js';
import { synchronous } from '../../errors/user-results.js';
import { accumulate, merged, resultOf, tryAlone } from '../../state/accumulators.js';
import { Items } from '../../state/items.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { copy } from '../../values/copy.js';
import type { Pane, WindowId } from './assign.js';

const CONTENTS = '@window';

type Timed = [value: unknown, timestamp: number | undefined];

/** What the current key's windows hold: an accumulator each, or their records. */
export class Contents {
  readonly #keyed: Pick<KeyedState, 'current'>;
  readonly #spec: WindowSpec;
  /** The aggregate, if it is applied as records arrive. */
  readonly #eager: AnyAggregate | undefined;

  constructor(spec: WindowSpec, keyed: Pick<KeyedState, 'current'>) {
    this.#keyed = keyed;
    this.#spec = spec;
    this.#eager = eagerAggregate(spec);
  }

  /** `shared` says that something else gets this value too. Stored records are never changed, so they need no copy. */
  add(place: WindowId, value: unknown, shared: boolean, timestamp?: number): void {
    const key = this.#keyed.current;
    if (this.#eager !== undefined) {
      key.write(
        CONTENTS,
        place,
        accumulate(this.#eager, key.lend(CONTENTS, place), shared ? copy(value) : value, key.undo),
      );
      return;
    }
    const { keepLast, aggregate, evictor } = this.#spec;
    if (aggregate !== undefined && key.undo !== undefined) tryAlone(aggregate, value);
    key.append(CONTENTS, place, evictor === undefined ? value : ([value, timestamp] satisfies Timed));
    if (keepLast !== undefined) key.shift(CONTENTS, place, (key.list(CONTENTS, place)?.size ?? 0) - keepLast);
  }

  addAccumulator(place: WindowId, accumulator: unknown): void {
    const key = this.#keyed.current;
    key.write(CONTENTS, place, merged(this.#eager, key.lend(CONTENTS, place), accumulator, key.undo));
  }

  places(): WindowId[] {
    return (this.#keyed.current.table(CONTENTS)?.ids() ?? []) as WindowId[];
  }

  /** The stored accumulator or list itself. */
  held(place: WindowId): unknown {
    return this.#keyed.current.read(CONTENTS, place);
  }

  size(place: WindowId): number {
    return this.#eager === undefined ? (this.#keyed.current.list(CONTENTS, place)?.size ?? 0) : 0;
  }

  move(from: WindowId, to: WindowId): void {
    const key = this.#keyed.current;
    if (key.read(CONTENTS, from) === undefined) return;
    if (this.#eager !== undefined) this.addAccumulator(to, key.lend(CONTENTS, from));
    else for (const value of key.list(CONTENTS, from)?.toArray() ?? []) key.append(CONTENTS, to, value);
    this.clear(from);
  }

  /** The window's records, or else its accumulator, for a dead letter. */
  shown(place: WindowId): unknown {
    const held = this.held(place);
    return held instanceof Items ? held.toArray() : held;
  }

  /** What the window function gets, or undefined for an empty window. */
  values(place: WindowId): unknown[] | undefined {
    const key = this.#keyed.current;
    const held = key.read(CONTENTS, place);
    if (held === undefined) return undefined;
    if (this.#eager !== undefined) return [resultOf(this.#eager, held)];
    const { aggregate, evictor } = this.#spec;
    const records = (held as Items).toArray().map((item) => copy(evictor === undefined ? item : (item as Timed)[0]));
    if (aggregate === undefined) return records;
    const accumulator = records.reduce((sum, value) => accumulate(aggregate, sum, value), undefined);
    return [resultOf(aggregate, accumulator)];
  }

  /** Calls one of the evictor's hooks, and removes what that does not return. */
  evict({ place, start, end }: Pane, hook: keyof Evictor): void {
    const { evictor, twoSided } = this.#spec;
    const key = this.#keyed.current;
    const stored = evictor?.[hook] && (key.list(CONTENTS, place)?.toArray() as Timed[] | undefined);
    if (stored === undefined) return;
    const shown = stored.map(([value, timestamp]) => ({
      value: copy(twoSided ? (value as unknown[])[1] : value),
      timestamp,
    }));
    const kept = new Set(synchronous(evictor?.[hook]?.([...shown], { start, end })) ?? [undefined]);
    const staying = stored.filter((_, at) => kept.has(shown[at]));
    if (staying.length < kept.size)
      throw new JobError('An evictor must return an array of some of the records that it was given.');
    const gone = stored.length - staying.length;
    // Most evictors take from the front, and then the rest need not be written again.
    if (staying.every((item, at) => item === stored[gone + at])) {
      key.shift(CONTENTS, place, gone);
      return;
    }
    this.clear(place);
    for (const item of staying) key.append(CONTENTS, place, item);
  }

  clear(place: WindowId): void {
    this.#keyed.current.remove(CONTENTS, place);
  }
}
