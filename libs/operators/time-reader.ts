/**
 * Turns the numbers that stand for times into milliseconds. The rule: a number is taken in the unit that was named, and
 * never silently if it is a present-day time only in another. One that is too small is warned of, since tests and
 * simulations count from 0. One that is too large is refused, since it would close every window; but an input that has
 * had no ordinary time may count that way on purpose, and is warned of too.
 */

import { inspect } from 'node:util';
import type { TimeUnit } from '../api/duration.js';
import { synchronous } from '../errors/user-results.js';
import { describeTime } from '../time/show-time.js';

const UNIT_NAMES: Readonly<Record<TimeUnit, string>> = {
  s: 'seconds',
  ms: 'milliseconds',
  us: 'microseconds',
  ns: 'nanoseconds',
};
const NANOS: Readonly<Record<TimeUnit, number>> = { s: 1e9, ms: 1e6, us: 1e3, ns: 1 };
/** From 1979 to past the year 9999, which often stands for "never". */
const ORDINARY = { from: 3e11, to: 3e14 };
const YEAR_2001 = 1e12;
const YEAR_2103 = 4.2e12;
const MAX_DATE = 8.64e15;

type Count = number | bigint;

function inMillis(count: Count, unit: TimeUnit): number {
  if (typeof count === 'bigint') {
    // In whole microseconds first, so that rounding cannot carry it into the next millisecond.
    const nanos = count * BigInt(NANOS[unit]);
    return Number(nanos / 1000n - (nanos % 1000n < 0n ? 1n : 0n)) / 1000;
  }
  // 1.001 * 1000 is below 1001.
  return unit === 's' ? Math.round(count * 1e6) / 1000 : count / (NANOS.ms / NANOS[unit]);
}

export class TimeReader {
  readonly #owner: string;
  readonly #unit: TimeUnit;
  readonly #warn: (message: string) => void;
  #warned = false;

  constructor(owner: string, unit: TimeUnit, warn: (message: string) => void) {
    this.#owner = owner;
    this.#unit = unit;
    this.#warn = warn;
  }

  /** What a timestamp function returned, in milliseconds with any fraction. Throws the reason if it is no time. */
  eventTime(result: unknown, watermark: number): number {
    const millis = typeof result === 'number' && this.#unit === 'ms' ? result : this.#millisOf(result);
    if (millis >= ORDINARY.from && millis < ORDINARY.to) return millis;
    return millis >= 0 && millis < YEAR_2001 / 1e6 ? millis : this.#unusual(result, millis, watermark);
  }

  /** For a field where the schema wants a Date. */
  dateOf(count: Count, field: string): Date {
    const millis = inMillis(count, this.#unit);
    const doubt = millis >= ORDINARY.from && millis < ORDINARY.to ? undefined : this.#doubt(count, millis);
    if (doubt !== undefined && millis > ORDINARY.from) throw new Error(doubt);
    if (!(Math.abs(millis) <= MAX_DATE))
      throw new Error(`${count} is too large for a time in ${UNIT_NAMES[this.#unit]}`);
    if (doubt !== undefined) this.#warnOnce(`${field}: ${doubt}`);
    return new Date(Math.floor(millis));
  }

  #millisOf(result: unknown): number {
    if (typeof result === 'number' || typeof result === 'bigint') return inMillis(result, this.#unit);
    return (synchronous(result) as Date | null)?.getTime?.() ?? Number.NaN;
  }

  #unusual(result: unknown, millis: number, watermark: number): number {
    const doubt = this.#doubt(typeof result === 'object' ? undefined : (result as Count), millis);
    const usable = Math.abs(millis) <= Number.MAX_SAFE_INTEGER;
    const stray = millis > ORDINARY.from && watermark > -Infinity && watermark < ORDINARY.to;
    if (doubt !== undefined && (stray || !usable)) throw new Error(`its time ${doubt}`);
    if (!usable)
      throw new Error(
        `the timestamp function returned ${inspect(result, { depth: 0 })}, which is not a Date or a number of ${UNIT_NAMES[this.#unit]}`,
      );
    if (doubt !== undefined) this.#warnOnce(`the time ${doubt}`);
    return millis;
  }

  /** Says which unit would make it a time of the present day, if any would. `count` is undefined for a Date. */
  #doubt(count: Count | undefined, millis: number): string | undefined {
    const named = count === undefined ? 'ms' : this.#unit;
    const earliest = millis < ORDINARY.from ? YEAR_2001 : ORDINARY.from;
    const unit = (Object.keys(NANOS) as TimeUnit[]).find((other) => {
      const time = millis * (NANOS[other] / NANOS[named]);
      return time >= earliest && time < YEAR_2103;
    });
    if (unit === undefined) return undefined;
    const shown = count === undefined || named === 'ms' ? describeTime(millis) : String(count);
    const option = `set timeUnit: '${unit}'`;
    const remedy = count === undefined ? `give the number in place of a Date, and ${option}` : option;
    return `${shown} looks like ${UNIT_NAMES[unit]}, not ${UNIT_NAMES[named]}. If so, ${unit === 's' && named === 'ms' ? `multiply it by 1000, or ${remedy}` : remedy}`;
  }

  #warnOnce(what: string): void {
    if (!this.#warned) this.#warn(`In ${this.#owner}, ${what}.`);
    this.#warned = true;
  }
}
