import type { AnyAggregate } from '../../api/aggregate.js';
import type { WindowSpec } from '../../api/specs.js';
import { accumulate, merged, resultOf, tryAlone } from '../../state/accumulators.js';
import { Items } from '../../state/items.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { copy } from '../../values/copy.js';
import type { Guard } from '../guard.js';
import { alignDown, type SlidingAssigner } from './assign.js';

/** By the start of each slice: an accumulator, or a list of `Arrival`s. */
const ACCUMULATORS = '@slices';
const RECORDS = '@arrived';
/** The number of the key's next record, and how many are held. */
const COUNTS = '@arrivals';

type Arrival = [number: number, value: unknown];
type Counts = [next: number, held: number];

/** The slices of one window that hold an accumulator, and those that hold records. */
export interface WindowSlices {
  readonly summed: readonly number[];
  readonly listed: readonly number[];
}

/**
 * The current key's records, each held once, in the slice of time that it falls in. No window starts or ends within a
 * slice. An order-free aggregate has an accumulator for each; otherwise the records are numbered, so that a window gets
 * them in their order of arrival.
 */
export class Slices {
  readonly #keyed: Pick<KeyedState, 'current'>;
  readonly #assigner: SlidingAssigner;
  readonly #aggregate: AnyAggregate | undefined;
  readonly #guard: Guard | undefined;
  /** How far into each slide the windows end. */
  readonly #cut: number;

  constructor(spec: WindowSpec, keyed: Pick<KeyedState, 'current'>, guard: Guard | undefined) {
    this.#guard = guard;
    this.#keyed = keyed;
    this.#assigner = spec.assigner as SlidingAssigner;
    this.#aggregate = spec.aggregate;
    this.#cut = this.#assigner.size % this.#assigner.slide;
  }

  /** How many records are held as they came. */
  get held(): number {
    return this.#counts()[1];
  }

  get empty(): boolean {
    return this.held === 0 && this.#keyed.current.table(ACCUMULATORS) === undefined;
  }

  add(time: number, value: unknown): void {
    const key = this.#keyed.current;
    const slice = this.#sliceOf(time);
    if (this.#aggregate?.orderFree) {
      key.write(ACCUMULATORS, slice, accumulate(this.#aggregate, key.lend(ACCUMULATORS, slice), value, key.undo));
      return;
    }
    if (this.#aggregate !== undefined && key.undo !== undefined) tryAlone(this.#aggregate, value);
    const [next, held] = this.#counts();
    key.append(RECORDS, slice, [next, value] satisfies Arrival);
    key.write(COUNTS, undefined, [next + 1, held + 1] satisfies Counts);
  }

  addAccumulator(time: number, accumulator: unknown): void {
    const key = this.#keyed.current;
    const slice = this.#sliceOf(time);
    key.write(ACCUMULATORS, slice, merged(this.#aggregate, key.lend(ACCUMULATORS, slice), accumulator, key.undo));
  }

  /** Removes the record that came first, and returns it with the start of its slice. */
  takeOldest(): { time: number; value: unknown } {
    const key = this.#keyed.current;
    let oldest = { time: 0, arrival: [Infinity, undefined] as Arrival };
    key.table(RECORDS)?.forEach((items, time) => {
      const arrival = (items as Items).at(0) as Arrival;
      if (arrival[0] < oldest.arrival[0]) oldest = { time: time as number, arrival };
    });
    key.shift(RECORDS, oldest.time, 1);
    this.#countOut(1);
    return { time: oldest.time, value: oldest.arrival[1] };
  }

  within(start: number, end: number): WindowSlices {
    return { summed: this.#between(ACCUMULATORS, start, end), listed: this.#between(RECORDS, start, end) };
  }

  /** What a window's function gets. `earlier` is what the window holds by itself, which all came before. */
  gather({ summed, listed }: WindowSlices, earlier: unknown): unknown[] | undefined {
    const key = this.#keyed.current;
    const aggregate = this.#aggregate;
    const arrivals = this.#arrivals(listed);
    if (aggregate === undefined) {
      const values = [...((earlier as Items | undefined)?.toArray() ?? []), ...arrivals.map(([, value]) => value)];
      return values.length > 0 ? values.map(copy) : undefined;
    }
    let sum = copy(earlier);
    for (const slice of summed) sum = merged(aggregate, sum, copy(key.read(ACCUMULATORS, slice)));
    for (const arrival of arrivals) {
      const add = (): void => {
        sum = accumulate(aggregate, sum, copy(arrival[1]), key.undo);
      };
      if (this.#guard === undefined) add();
      else if (!this.#guard.attemptOn('stored record', () => arrival[1], add)) this.#drop(listed, arrival);
    }
    return sum === undefined ? undefined : [resultOf(aggregate, sum)];
  }

  /** A window's accumulators and records, for a dead letter. */
  shown({ summed, listed }: WindowSlices, earlier: unknown): unknown[] {
    return [
      ...(earlier instanceof Items ? earlier.toArray() : earlier === undefined ? [] : [earlier]),
      ...summed.map((slice) => this.#keyed.current.read(ACCUMULATORS, slice)),
      ...this.#arrivals(listed).map(([, value]) => value),
    ];
  }

  /** Removes the slices whose last window is the one from `start`. */
  clear(start: number): void {
    const key = this.#keyed.current;
    for (const slice of this.#cut === 0 ? [start] : [start, start + this.#cut]) {
      this.#countOut(key.list(RECORDS, slice)?.size ?? 0);
      key.remove(RECORDS, slice);
      key.remove(ACCUMULATORS, slice);
    }
  }

  #arrivals(slices: readonly number[]): Arrival[] {
    const key = this.#keyed.current;
    return slices
      .flatMap((slice) => (key.list(RECORDS, slice)?.toArray() ?? []) as Arrival[])
      .sort((a, b) => a[0] - b[0]);
  }

  /** Keeps a record that has been set aside from failing again in each later window. */
  #drop(slices: readonly number[], arrival: Arrival): void {
    const key = this.#keyed.current;
    const slice = slices.find((each) => key.list(RECORDS, each)?.toArray().includes(arrival));
    for (const other of key.take(RECORDS, slice, (item) => item) ?? [])
      if (other !== arrival) key.append(RECORDS, slice, other);
    this.#countOut(1);
  }

  #sliceOf(time: number): number {
    const start = alignDown(time, this.#assigner.slide, this.#assigner.offset);
    return time >= start + this.#cut ? start + this.#cut : start;
  }

  /** The slices of a window that hold anything, by whichever is shorter to walk: the key's slices or the window's. */
  #between(cell: string, start: number, end: number): number[] {
    const table = this.#keyed.current.table(cell);
    const { slide } = this.#assigner;
    const found: number[] = [];
    if (table === undefined) return found;
    if (table.size <= (end - start) / slide) {
      table.forEach(
        (_held, slice) => (slice as number) >= start && (slice as number) < end && found.push(slice as number),
      );
      return found;
    }
    for (let slice = start; slice < end; slice += slide) {
      if (table.get(slice) !== undefined) found.push(slice);
      const rest = slice + this.#cut;
      if (rest > slice && rest < end && table.get(rest) !== undefined) found.push(rest);
    }
    return found;
  }

  #counts(): Counts {
    return (this.#keyed.current.read(COUNTS, undefined) as Counts | undefined) ?? [0, 0];
  }

  #countOut(count: number): void {
    if (count === 0) return;
    const [next, held] = this.#counts();
    this.#keyed.current.write(COUNTS, undefined, held > count ? [next, held - count] : undefined);
  }
}
