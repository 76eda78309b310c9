import { JobError } from '../errors/job-error.js';
import type { KeyId } from '../values/key.js';
import { KeyCache, type StateTotals } from './key-cache.js';
import type { KeyState } from './key-state.js';
import { type KeyLetter, type RowSink, WHEEL_LETTERS } from './row.js';
import { Domain, SWEEP, sweepTime, TIMER_CELLS, type TimerTable } from './timer-table.js';
import { TimerWheel, type WheelLimits, type WheelTotals } from './timer-wheel.js';

export interface KeyedTotals extends StateTotals {
  wheels: WheelTotals[];
}

export interface StateLimits {
  readonly wheel: WheelLimits;
  /** A task that has stored more keys than this packs all but those that it uses most. */
  readonly openKeys: number;
}

export function emptyTotals(): KeyedTotals {
  return { keys: 0, bytes: 0, timers: 0, wheels: WHEEL_LETTERS.map(() => ({ made: 0 })) };
}

/** What state handles read and write through. */
export interface StateScope {
  readonly current: KeyState;
  /** Set by whoever declares such state. */
  hasEventTtl?: boolean;
  /** Asks for the current key to be swept of expired state at `time` or before. */
  expireAt(time: number, inEventTime: boolean): void;
}

/** A task's keys and timers, and which key is being worked on. */
export class KeyedState implements StateScope {
  readonly cache: KeyCache;
  readonly wheels: readonly TimerWheel[];
  readonly totals: KeyedTotals;
  /** Set at the end of input, when pending processing-time timers fire once and new ones are ignored. */
  ending = false;
  hasEventTtl = false;
  #current: KeyState | undefined;

  constructor(letter: KeyLetter, totals: KeyedTotals, { wheel: limits, openKeys }: StateLimits, seed: number) {
    this.totals = totals;
    this.cache = new KeyCache(letter, totals, seed, openKeys);
    this.wheels = WHEEL_LETTERS.map((wheel, domain) => new TimerWheel(wheel, totals.wheels[domain], limits));
  }

  get current(): KeyState {
    if (this.#current !== undefined) return this.#current;
    throw new JobError('Keyed state and timers can be used only while a keyed record or a timer is being processed.');
  }

  get currentId(): KeyId | undefined {
    return this.#current?.id;
  }

  /** Makes `id` the current key, or returns false if it has to be loaded first. */
  enter(id: KeyId): boolean {
    this.#current = this.cache.acquire(id);
    return this.#current !== undefined;
  }

  /** The same for the key of the wheel's next entry. It is also false if that entry has to be loaded. */
  enterNext(wheel: TimerWheel): boolean {
    const { key } = wheel;
    this.#current = key === undefined ? undefined : this.cache.acquire(key, wheel.state);
    return this.#current !== undefined;
  }

  leave(): void {
    const state = this.current;
    // With nothing left to expire, the sweep would only keep an empty key in the store.
    if (this.hasEventTtl && state.count <= 3) this.#dropNeedlessSweep(state);
    if (state.count === 1 && state.table(TIMER_CELLS[Domain.expiry])?.size === 1)
      this.deleteTimer(Domain.expiry, this.#nextTimer(Domain.expiry));
    this.cache.release(state);
    this.#current = undefined;
  }

  /** What the current key's timer at `time` carries, or undefined if there is no such timer. */
  timer(domain: Domain, time: number): unknown {
    return this.current.read(TIMER_CELLS[domain], time);
  }

  /** The time of the current key's earliest timer, or `Infinity`. */
  #nextTimer(domain: Domain): number {
    const timers = this.current.table(TIMER_CELLS[domain]) as TimerTable | undefined;
    return timers !== undefined && timers.size > 0 ? timers.earliest() : Infinity;
  }

  setTimer(domain: Domain, time: number, payload: unknown): void {
    if (!this.ending || domain !== Domain.processing) this.keepTimer(domain, time, payload);
  }

  /** Sets a timer even at the end of input. */
  keepTimer(domain: Domain, time: number, payload: unknown): void {
    const state = this.current;
    const before = state.count;
    state.write(TIMER_CELLS[domain], time, payload);
    this.totals.timers += state.count - before;
    const timers = state.table(TIMER_CELLS[domain]) as TimerTable;
    if (timers.wake === undefined || time < timers.wake) this.#wakeAt(domain, timers, time);
  }

  deleteTimer(domain: Domain, time: number): void {
    const state = this.current;
    const before = state.count;
    state.remove(TIMER_CELLS[domain], time);
    this.totals.timers += state.count - before;
  }

  /**
   * Takes the wheel's next entry, which is for the current key at `time`. Removes that timer and returns
   * what it carries, or undefined if the entry was stale or the timer has been deleted.
   */
  takeTimer(domain: Domain, time: number): unknown {
    this.wheels[domain].pop();
    const timers = this.current.table(TIMER_CELLS[domain]) as TimerTable | undefined;
    if (timers === undefined || timers.wake !== time) return undefined;
    const payload = timers.get(time);
    this.deleteTimer(domain, time);
    timers.wake = undefined;
    if (timers.size > 0) this.#wakeAt(domain, timers, timers.earliest());
    return payload;
  }

  expireAt(time: number, inEventTime: boolean): void {
    if (inEventTime) {
      this.#sweepAt(sweepTime(time));
      return;
    }
    const planned = this.#nextTimer(Domain.expiry);
    if (planned <= time) return;
    this.deleteTimer(Domain.expiry, planned);
    this.setTimer(Domain.expiry, time, true);
  }

  flush(commit: number, rows: RowSink): void {
    this.cache.flush(commit, rows);
    for (const [domain, wheel] of this.wheels.entries()) {
      const isWanted = (time: number, key: KeyState | KeyId): boolean =>
        this.cache.wake(key, domain as Domain) === time;
      wheel.flush(commit, isWanted, rows);
    }
  }

  #sweepAt(time: number): void {
    const planned = (this.current.get(SWEEP) as number | undefined) ?? Infinity;
    if (planned <= time) return;
    if (planned < Infinity) this.deleteTimer(Domain.event, planned);
    this.current.write(SWEEP, undefined, time);
    this.setTimer(Domain.event, time, SWEEP);
  }

  #dropNeedlessSweep(state: KeyState): void {
    const planned = state.get(SWEEP) as number | undefined;
    if (planned === undefined || state.count > 2 + (state.table(TIMER_CELLS[Domain.expiry])?.size ?? 0)) return;
    this.deleteTimer(Domain.event, planned);
    state.remove(SWEEP, undefined);
  }

  /** The wheel holds only each key's earliest time, so pushing a timeout back costs it nothing. */
  #wakeAt(domain: Domain, timers: TimerTable, time: number): void {
    timers.wake = time;
    const state = this.current;
    state.changed = true;
    this.wheels[domain].add(time, state.cached ? state : state.id);
  }
}
