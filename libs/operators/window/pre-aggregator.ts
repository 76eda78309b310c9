/**
 * Aggregates before the shuffle, by key and slice of time. This is exact because the planner allows it
 * only for an order-free aggregate, the default trigger and inputs that never go idle, and because a
 * slice leaves before the watermark that could close a window over it, and in the same transaction as
 * the input position. A record whose slice the watermark has passed goes on as it is.
 */

import type { AnyAggregate } from '../../api/aggregate.js';
import { COUNT } from '../../api/aggregate.js';
import type { WindowAssigner } from '../../api/assigners.js';
import { labelOf } from '../../api/built-in.js';
import type { TimeWindow } from '../../api/contexts.js';
import type { WindowSpec } from '../../api/specs.js';
import { accumulate } from '../../state/accumulators.js';
import { copy } from '../../values/copy.js';
import type { KeyId } from '../../values/key.js';
import { alignDown, type SlidingAssigner, sliceLength } from './assign.js';

const MAX_ACCUMULATORS = 50_000;

/** Accumulators by key. Each is in a box, so that a record takes one lookup and not two. */
interface Slice extends TimeWindow {
  readonly boxes: Map<KeyId, { accumulator: unknown }>;
}

export class PreAggregator {
  readonly #aggregate: AnyAggregate;
  /** Any other aggregate may keep or change a value, so it gets its own, as it would after the shuffle. */
  readonly #ignoresValues: boolean;
  readonly #boundsAt: (time: number) => TimeWindow;
  readonly #emit: (key: KeyId, accumulator: unknown, sliceStart: number) => void;
  readonly #slices = new Map<number, Slice>();
  #earliestEnd = Infinity;
  #size = 0;
  #last: Slice | undefined;

  constructor(spec: WindowSpec, emit: (key: KeyId, accumulator: unknown, sliceStart: number) => void) {
    this.#aggregate = spec.aggregate as AnyAggregate;
    this.#ignoresValues = labelOf(this.#aggregate.add) === COUNT;
    this.#boundsAt = slicesOf(spec.assigner);
    this.#emit = emit;
  }

  /** Returns false for a record that must be sent as it is. */
  add(key: KeyId, value: unknown, timestamp: number, watermark: number): boolean {
    if (this.#size >= MAX_ACCUMULATORS) this.flush(Infinity);
    const last = this.#last;
    const slice =
      last !== undefined && timestamp >= last.start && timestamp < last.end
        ? last
        : this.#sliceAt(timestamp, watermark);
    if (slice === undefined) return false;
    let box = slice.boxes.get(key);
    if (box === undefined) {
      box = { accumulator: undefined };
      slice.boxes.set(key, box);
      this.#size++;
    }
    box.accumulator = accumulate(this.#aggregate, box.accumulator, this.#ignoresValues ? undefined : copy(value));
    return true;
  }

  /** Emits the slices that `watermark` completes. */
  flush(watermark: number): void {
    if (this.#earliestEnd - 1 > watermark) return;
    this.#earliestEnd = Infinity;
    this.#last = undefined;
    for (const { start, end, boxes } of this.#slices.values()) {
      if (end - 1 > watermark) {
        this.#earliestEnd = Math.min(this.#earliestEnd, end);
        continue;
      }
      for (const [key, { accumulator }] of boxes) this.#emit(key, accumulator, start);
      this.#size -= boxes.size;
      this.#slices.delete(start);
    }
  }

  #sliceAt(timestamp: number, watermark: number): Slice | undefined {
    if (!Number.isFinite(timestamp)) return undefined;
    const { start, end } = this.#boundsAt(timestamp);
    if (end - 1 <= watermark) return undefined;
    this.#last = this.#slices.get(start);
    if (this.#last === undefined) {
      this.#last = { start, end, boxes: new Map() };
      this.#slices.set(start, this.#last);
      this.#earliestEnd = Math.min(this.#earliestEnd, end);
    }
    return this.#last;
  }
}

function slicesOf(assigner: WindowAssigner): (time: number) => TimeWindow {
  if (assigner.kind === 'custom') return assigner.windowAt as (time: number) => TimeWindow;
  const [length, { offset }] = [sliceLength(assigner as SlidingAssigner), assigner as SlidingAssigner];
  return (time) => {
    const start = alignDown(time, length, offset);
    return { start, end: start + length };
  };
}
