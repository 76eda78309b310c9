/**
 * Sliding windows that overlap many times, with the default trigger. The results are those of `WindowOperator`, but a
 * record is held once, and sets a timer only for its first open window. Each firing sets the timer of the next.
 *
 * An aggregate that is not order-free has to go through a window's records one by one. Once a key holds as many records
 * as each has windows, its oldest are folded into those windows' own accumulators, which bounds the state either way.
 * State of version 1 is all there, so it needs no conversion.
 */

import type { WindowSpec } from '../../api/specs.js';
import type { DeclaredState } from '../../state/declared-state.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { Domain } from '../../state/timer-table.js';
import type { TimeSink } from '../../time/watermark-generator.js';
import { requireTimestamp } from '../context.js';
import type { Head, OperatorEnv } from '../operator.js';
import { alignDown, lastEnd, type SlidingAssigner, slidingPane } from './assign.js';
import { Contents } from './contents.js';
import { Firing } from './firing.js';
import { divertUntaken, expiryOf, reportLatePartial } from './lateness.js';
import { Slices } from './slices.js';

/** In processing time, the end of the key's last window that has fired, for as long as it has slices. */
const FIRED = '@fired';

export class SlicedWindowOperator implements Head {
  readonly out: TimeSink;
  watermark = -Infinity;
  readonly state: DeclaredState;
  readonly #spec: WindowSpec;
  readonly #assigner: SlidingAssigner;
  readonly #env: OperatorEnv;
  readonly #keyed: KeyedState;
  readonly #domain: Domain;
  readonly #slices: Slices;
  readonly #contents: Contents;
  readonly #firing: Firing;

  constructor(spec: WindowSpec, env: OperatorEnv, keyed: KeyedState) {
    this.out = env.out;
    this.#spec = spec;
    this.#assigner = spec.assigner as SlidingAssigner;
    this.#env = env;
    this.#keyed = keyed;
    this.#domain = spec.assigner.time === 'processing' ? Domain.processing : Domain.event;
    this.#slices = new Slices(spec, keyed, env.guard);
    this.#contents = new Contents(spec, keyed);
    this.#firing = new Firing(spec, env, this, keyed);
    this.state = this.#firing.state;
  }

  record(side: 0 | 1, value: unknown, exact: number): void {
    const timestamp = Math.floor(exact);
    const { twoSided, aggregate } = this.#spec;
    if (this.#domain === Domain.event) requireTimestamp(timestamp);
    const time = this.#domain === Domain.event ? timestamp : this.#env.clock.now();
    const held = twoSided ? [side, value] : value;
    if (this.#domain === Domain.processing) this.#reopen(time, held);
    if (!this.#isTaken(time)) {
      if (this.#domain === Domain.event) divertUntaken(this.#spec, this.#env, value, timestamp, this.watermark);
      return;
    }
    this.#slices.add(time, held);
    this.#added(time);
    if (aggregate !== undefined && this.#slices.held * this.#assigner.slide > this.#assigner.size) this.#foldOldest();
  }

  partial(accumulator: unknown, timestamp: number): void {
    if (!this.#isTaken(timestamp)) {
      reportLatePartial(this.#env, timestamp);
      return;
    }
    this.#slices.addAccumulator(timestamp, accumulator);
    this.#added(timestamp);
  }

  timer(_domain: Domain, time: number, ends: unknown): void {
    for (const end of ends as number[]) {
      if (time === end - 1) {
        const next = end + this.#assigner.slide;
        if (this.#fire(end)) this.#setTimer(next - 1, next);
      }
      if (time === this.#expiry(end)) this.#clear(end);
      else this.#setTimer(this.#expiry(end), end);
    }
  }

  /** The time up to which windows have had their firing. */
  get #passed(): number {
    if (this.#domain === Domain.event) return this.watermark;
    return ((this.#keyed.current.read(FIRED, undefined) as number | undefined) ?? -Infinity) - 1;
  }

  #isTaken(time: number): boolean {
    return time < Infinity && this.#expiry(lastEnd(this.#assigner, time)) > this.#passed;
  }

  /** The end of the first window that ends after `time`. */
  #endAfter(time: number): number {
    const { size, slide, offset } = this.#assigner;
    return alignDown(time, slide, offset + size) + slide;
  }

  /** Fires again the windows that time has passed but not cleared, and makes sure that the first other one will. */
  #added(time: number): void {
    const { slide } = this.#assigner;
    const last = lastEnd(this.#assigner, time);
    const open = this.#endAfter(Math.max(time, this.#passed + 1));
    for (let end = Math.min(open - slide, last); end > time && this.#expiry(end) > this.#passed; end -= slide) {
      this.#fire(end);
      this.#setTimer(this.#expiry(end), end);
    }
    if (open <= last) this.#setTimer(open - 1, open);
  }

  /** A clock can go back. A window that has fired by it starts afresh, and fires again with only what is new. */
  #reopen(time: number, value: unknown): void {
    const last = Math.min(lastEnd(this.#assigner, time), this.#passed + 1);
    for (let end = last; end > time; end -= this.#assigner.slide) {
      this.#contents.add(end, value, true);
      this.#setTimer(end - 1, end);
    }
  }

  #foldOldest(): void {
    const { time, value } = this.#slices.takeOldest();
    const { guard } = this.#env;
    if (guard === undefined) this.#fold(time, value);
    else
      guard.attemptOn(
        'stored record',
        () => value,
        () => this.#fold(time, value),
      );
  }

  #fold(time: number, value: unknown): void {
    const { slide } = this.#assigner;
    const passed = this.#passed;
    for (let end = lastEnd(this.#assigner, time); end > time && this.#expiry(end) > passed; end -= slide) {
      this.#contents.add(end, value, true);
      if (end - 1 > passed) this.#setTimer(end - 1, end);
    }
  }

  /** Returns whether the next window shares any of its slices. */
  #fire(end: number): boolean {
    const pane = slidingPane(this.#assigner, end);
    if (this.#domain === Domain.processing) {
      if (end - 1 <= this.#passed) {
        this.#firing.fire(pane, this.#contents);
        return false;
      }
      this.#keyed.current.write(FIRED, undefined, end);
    }
    const earlier = this.#contents.held(end);
    const held = this.#slices.within(pane.start, end);
    this.#firing.fire(pane, {
      values: () => this.#slices.gather(held, earlier),
      shown: () => this.#slices.shown(held, earlier),
    });
    return [...held.summed, ...held.listed].some((slice) => slice >= pane.start + this.#assigner.slide);
  }

  #clear(end: number): void {
    const pane = slidingPane(this.#assigner, end);
    this.#slices.clear(pane.start);
    if (this.#slices.empty) this.#keyed.current.remove(FIRED, undefined);
    this.#contents.clear(end);
    this.#firing.clear(pane);
  }

  /** A timer carries the ends of the windows that want it. At the end of input they stand for ones that were pending. */
  #setTimer(time: number, end: number): void {
    const ends = (this.#keyed.timer(this.#domain, time) as number[] | undefined) ?? [];
    if (!ends.includes(end)) this.#keyed.keepTimer(this.#domain, time, [...ends, end]);
  }

  #expiry(end: number): number {
    return expiryOf(end - 1, this.#spec, this.#env);
  }
}
