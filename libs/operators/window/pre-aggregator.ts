/**
 * Aggregates before the shuffle, by key and slice of time. This is exact because the planner allows it
 * only for an order-free aggregate, the default trigger and inputs that never go idle, and because a
 * slice leaves before the watermark that could close a window over it, and in the same transaction as
 * the input position. A record whose slice the watermark has passed goes on as it is.
 */

import type { AnyAggregate } from '../../api/aggregate.js';
import { COUNT } from '../../api/aggregate.js';
import { labelOf } from '../../api/built-in.js';
import type { WindowSpec } from '../../api/specs.js';
import { accumulate } from '../../state/accumulators.js';
import { copy } from '../../values/copy.js';
import type { KeyId } from '../../values/key.js';
import { alignDown, type SlidingAssigner, sliceLength } from './assign.js';

const MAX_ACCUMULATORS = 50_000;

/** Accumulators by key. Each is in a box, so that a record takes one lookup and not two. */
type Slice = Map<KeyId, { accumulator: unknown }>;

export class PreAggregator {
  readonly #aggregate: AnyAggregate;
  /** Any other aggregate may keep or change a value, so it gets its own, as it would after the shuffle. */
  readonly #ignoresValues: boolean;
  readonly #length: number;
  readonly #offset: number;
  readonly #emit: (key: KeyId, accumulator: unknown, sliceStart: number) => void;
  readonly #slices = new Map<number, Slice>();
  #earliestStart = Infinity;
  #size = 0;
  #lastStart = Number.NaN;
  #lastSlice: Slice = new Map();

  constructor(spec: WindowSpec, emit: (key: KeyId, accumulator: unknown, sliceStart: number) => void) {
    const assigner = spec.assigner as SlidingAssigner;
    this.#aggregate = spec.aggregate as AnyAggregate;
    this.#ignoresValues = labelOf(this.#aggregate.add) === COUNT;
    this.#length = sliceLength(assigner);
    this.#offset = assigner.offset;
    this.#emit = emit;
  }

  /** Returns false for a record that must be sent as it is. */
  add(key: KeyId, value: unknown, timestamp: number, watermark: number): boolean {
    const start = alignDown(timestamp, this.#length, this.#offset);
    if (!(start + this.#length - 1 > watermark) || start === Infinity) return false;
    if (this.#size >= MAX_ACCUMULATORS) this.flush(Infinity);
    const slice = start === this.#lastStart ? this.#lastSlice : this.#sliceAt(start);
    let box = slice.get(key);
    if (box === undefined) {
      box = { accumulator: undefined };
      slice.set(key, box);
      this.#size++;
    }
    box.accumulator = accumulate(this.#aggregate, box.accumulator, this.#ignoresValues ? undefined : copy(value));
    return true;
  }

  /** Emits the slices that `watermark` completes. */
  flush(watermark: number): void {
    if (this.#earliestStart + this.#length - 1 > watermark) return;
    this.#earliestStart = Infinity;
    this.#lastStart = Number.NaN;
    for (const [start, slice] of this.#slices) {
      if (start + this.#length - 1 > watermark) {
        this.#earliestStart = Math.min(this.#earliestStart, start);
        continue;
      }
      for (const [key, { accumulator }] of slice) this.#emit(key, accumulator, start);
      this.#size -= slice.size;
      this.#slices.delete(start);
    }
  }

  #sliceAt(start: number): Slice {
    let slice = this.#slices.get(start);
    if (slice === undefined) {
      slice = new Map();
      this.#slices.set(start, slice);
      this.#earliestStart = Math.min(this.#earliestStart, start);
    }
    this.#lastStart = start;
    this.#lastSlice = slice;
    return slice;
  }
}
