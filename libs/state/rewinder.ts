/**
 * Puts back an accumulator that `add` or `merge` has changed in place. Copying a large one before each `add` would make
 * a window quadratic, so it is copied now and then, and the values since are added to that copy again when it is needed.
 */
import type { AnyAggregate } from '../api/aggregate.js';
import { copy, kindOf } from '../values/copy.js';
import { sizeOf } from '../values/size.js';

const SMALL_BYTES = 1024;

interface Trail {
  readonly base: object;
  readonly added: unknown[];
  /** How many more bytes of values it takes, which keeps it within the size of `base`. */
  room: number;
}

export class Rewinder {
  readonly #trails = new WeakMap<object, Trail>();

  /** Returns what makes `accumulator` again as it is now, whatever is done to it. */
  keep(accumulator: object): () => void {
    const before = copy(accumulator);
    this.#trails.delete(accumulator);
    return () => {
      this.#trails.delete(accumulator);
      refill(accumulator, before);
    };
  }

  /** The same before `value` is added. Call `added` afterwards. */
  keepForAdd(aggregate: AnyAggregate, accumulator: object, value: unknown): () => void {
    let trail = this.#trails.get(accumulator);
    if (trail === undefined || trail.room <= 0) {
      const room = sizeOf(accumulator, 0);
      if (room < SMALL_BYTES) return this.keep(accumulator);
      trail = { base: copy(accumulator), added: [], room };
      this.#trails.set(accumulator, trail);
    }
    const { base, added } = trail;
    const earlier = added.push(copy(value)) - 1;
    trail.room -= 16 + sizeOf(value, 0);
    return () => {
      this.#trails.delete(accumulator);
      const again = added.slice(0, earlier).reduce((sum, each) => aggregate.add(sum, copy(each)), copy(base));
      refill(accumulator, again as object);
    };
  }

  /** `add` may return a new object that shares the large parts of the old. */
  added(accumulator: object, result: unknown): void {
    const trail = result === accumulator ? undefined : this.#trails.get(accumulator);
    if (trail === undefined || typeof result !== 'object' || result === null) return;
    this.#trails.delete(accumulator);
    this.#trails.set(result, trail);
  }
}

/** In place, since the key's cell and its journal both refer to `target`. */
function refill(target: object, source: object): void {
  const kind = kindOf(target);
  if (kind === 'date') (target as Date).setTime((source as Date).getTime());
  else if (kind === 'buffer' || kind === 'bytes') (target as Uint8Array).set(source as Uint8Array);
  else if (kind === 'map' || kind === 'set') {
    const collection = target as Map<unknown, unknown> | Set<unknown>;
    collection.clear();
    for (const [key, value] of (source as typeof collection).entries())
      'set' in collection ? collection.set(key, value) : collection.add(value);
  } else if (!Object.isFrozen(target)) {
    for (const name of Object.keys(target)) Reflect.deleteProperty(target, name);
    Object.defineProperties(target, Object.getOwnPropertyDescriptors(source));
  }
}
