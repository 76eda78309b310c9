import type { AnyAggregate } from '../../api/aggregate.js';
import type { WindowSpec } from '../../api/specs.js';
import { accumulate, merged, resultOf, tryAlone } from '../../state/accumulators.js';
import { Items } from '../../state/items.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { copy } from '../../values/copy.js';
import type { WindowId } from './assign.js';

const CONTENTS = '@window';

/** What the current key's windows hold: an accumulator each, or their records. */
export class Contents {
  readonly #keyed: KeyedState;
  readonly #spec: WindowSpec;
  /** The aggregate, if it is applied as records arrive. */
  readonly #eager: AnyAggregate | undefined;

  constructor(spec: WindowSpec, keyed: KeyedState) {
    this.#keyed = keyed;
    this.#spec = spec;
    this.#eager = spec.keepLast === undefined ? spec.aggregate : undefined;
  }

  /** `shared` says that something else gets this value too. Stored records are never changed, so they need no copy. */
  add(place: WindowId, value: unknown, shared: boolean): void {
    const key = this.#keyed.current;
    if (this.#eager !== undefined) {
      key.write(
        CONTENTS,
        place,
        accumulate(this.#eager, key.lend(CONTENTS, place), shared ? copy(value) : value, key.undo),
      );
      return;
    }
    const { keepLast, aggregate } = this.#spec;
    if (aggregate !== undefined && key.undo !== undefined) tryAlone(aggregate, value);
    key.append(CONTENTS, place, value);
    if (keepLast !== undefined) key.shift(CONTENTS, place, (key.list(CONTENTS, place)?.size ?? 0) - keepLast);
  }

  addAccumulator(place: WindowId, accumulator: unknown): void {
    const key = this.#keyed.current;
    key.write(CONTENTS, place, merged(this.#eager, key.lend(CONTENTS, place), accumulator, key.undo));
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
    const records = (key.list(CONTENTS, place)?.toArray() ?? []).map(copy);
    const { aggregate } = this.#spec;
    if (aggregate === undefined) return records;
    const accumulator = records.reduce((sum, value) => accumulate(aggregate, sum, value), undefined);
    return [resultOf(aggregate, accumulator)];
  }

  clear(place: WindowId): void {
    this.#keyed.current.remove(CONTENTS, place);
  }
}
