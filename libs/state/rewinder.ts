/**
 * Puts back an accumulator that `add` or `merge` has changed in place. Copying a large one before each `add` would make
 * a window quadratic, so it is copied now and then, and the values since are added to that copy again when it is needed.
 */
import { copy, kindOf } from '../values/copy.js';
import { sizeOf } from '../values/size.js';

const SMALL_BYTES = 1024;

/** An aggregate's `add` or `merge`. */
export type Fold = (accumulator: unknown, value: unknown) => unknown;

interface Trail {
  readonly base: object;
  readonly added: [fold: Fold, value: unknown][];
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

  /** Folds `value` into `accumulator`, and first gives `note` what takes that back. */
  fold(fold: Fold, accumulator: object, value: unknown, note: (step: () => void) => void): unknown {
    note(this.#keepFor(fold, accumulator, value));
    const trail = this.#trails.get(accumulator);
    // If the fold throws and the caller goes on, the trail no longer leads to the accumulator.
    this.#trails.delete(accumulator);
    const result = fold(accumulator, value);
    // It may be a new object that shares the large parts of the old.
    if (trail !== undefined && typeof result === 'object' && result !== null) this.#trails.set(result, trail);
    return result;
  }

  #keepFor(fold: Fold, accumulator: object, value: unknown): () => void {
    let trail = this.#trails.get(accumulator);
    if (trail === undefined || trail.room <= 0) {
      const room = sizeOf(accumulator, 0);
      if (room < SMALL_BYTES) return this.keep(accumulator);
      trail = { base: copy(accumulator), added: [], room };
      this.#trails.set(accumulator, trail);
    }
    const { base, added } = trail;
    const earlier = added.push([fold, copy(value)]) - 1;
    trail.room -= 16 + sizeOf(value, 0);
    return () => {
      this.#trails.delete(accumulator);
      const again = added.slice(0, earlier).reduce<unknown>((sum, [step, each]) => step(sum, copy(each)), copy(base));
      refill(accumulator, again as object);
    };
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
  } else if (!Object.isExtensible(target)) {
    for (const [name, held] of Object.entries(target)) {
      const before = (source as Record<string, unknown>)[name];
      if (!Reflect.set(target, name, before) && typeof held === 'object' && held !== null)
        refill(held, before as object);
    }
  } else {
    for (const name of Object.keys(target)) Reflect.deleteProperty(target, name);
    Object.defineProperties(target, Object.getOwnPropertyDescriptors(source));
  }
}
