/**
 * Windows by the clocks of a place. A day, week, month or year starts at the first instant that has its first date, and an
 * hour whenever the clocks show a whole one. Where the clocks skip such a time, it starts as they do.
 */
import { type TimeDomain, timeOf, type WindowAssigner } from './assigners.js';
import { checkChoice, checkOptions, refuse } from './checks.js';
import type { TimeWindow } from './contexts.js';

/** How long a calendar window is. */
type CalendarUnit = 'hour' | 'day' | 'week' | 'month' | 'year';

/** Options of calendar windows. */
interface CalendarOptions {
  /** A name such as `'Europe/Berlin'`. The default is `'UTC'`. */
  zone?: string;
  /** The default is `'monday'`. */
  weekStart?: 'monday' | 'sunday' | 'saturday';
  /** Which clock the windows follow. The default is `'event'`. */
  timeDomain?: TimeDomain;
}

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
/** The days from each to the first of 1970, a Thursday. */
const WEEK_STARTS = { monday: 3, sunday: 4, saturday: 5 };
/** Finding a window takes dozens of microseconds, so each is kept for the quarter hour that it was asked for. */
const KEPT = { span: HOUR / 4, most: 10_000 };

/**
 * Windows of one hour, day, week, month or year in a time zone. A day on which the clocks change is shorter or longer.
 *
 * @example
 * const days = calendar('day', { zone: 'Europe/Berlin' });
 */
export function calendar(unit: CalendarUnit, options: CalendarOptions = {}): WindowAssigner {
  checkChoice('The unit of calendar', unit, ['hour', 'day', 'week', 'month', 'year']);
  checkOptions('calendar', options, ['zone', 'weekStart', 'timeDomain']);
  const { zone = 'UTC', weekStart = 'monday' } = options;
  checkChoice('weekStart of calendar', weekStart, ['monday', 'sunday', 'saturday']);
  const clocks = new Zone(zone);
  const kept = new Map<number, TimeWindow>();
  const windowAt = (time: number): TimeWindow => {
    const slot = Math.floor(time / KEPT.span);
    const known = kept.get(slot);
    if (known !== undefined && time >= known.start && time < known.end) return known;
    if (!(Math.abs(time) < 8e15)) refuse('The time of a record in a calendar window', 'one that a Date can hold', time);
    const starts =
      unit === 'hour' ? hoursAround(clocks, time) : datesAround(clocks, time, unit, WEEK_STARTS[weekStart]);
    const window = {
      start: Math.max(...starts.filter((start) => start <= time)),
      end: Math.min(...starts.filter((start) => start > time)),
    };
    if (kept.size === KEPT.most) kept.clear();
    kept.set(slot, window);
    return window;
  };
  const label = `${unit}${unit === 'week' ? ` from ${weekStart}` : ''} in ${zone}`;
  return { kind: 'custom', time: timeOf(options), label, assign: (_value, time) => [windowAt(time)], windowAt };
}

function hoursAround(zone: Zone, time: number): number[] {
  const offsets = new Set([-2, 0, 2].map((hours) => zone.offsetAt(time + hours * HOUR)));
  return [...offsets].flatMap((offset) =>
    [-1, 0, 1, 2].flatMap((n) => zone.instantsOf((Math.floor((time + offset) / HOUR) + n) * HOUR)),
  );
}

function datesAround(zone: Zone, time: number, unit: CalendarUnit, weekStart: number): number[] {
  const today = Math.floor((time + zone.offsetAt(time)) / DAY);
  const midnight = (n: number): number => {
    if (unit === 'day') return (today + n) * DAY;
    if (unit === 'week') return ((Math.floor((today + weekStart) / 7) + n) * 7 - weekStart) * DAY;
    const date = new Date(today * DAY);
    return unit === 'month'
      ? date.setUTCMonth(date.getUTCMonth() + n, 1)
      : date.setUTCFullYear(date.getUTCFullYear() + n, 0, 1);
  };
  return [0, 1, 2].map((n) => zone.instantsOf(midnight(n))[0]);
}

/** A wall time is what the clocks show, counted as if that were UTC. */
class Zone {
  readonly #format: Intl.DateTimeFormat;

  constructor(name: string) {
    try {
      this.#format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    } catch {
      refuse('The zone of calendar', "a name such as 'Europe/Berlin'", name);
    }
  }

  offsetAt(time: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(?:(.)(\d\d):(\d\d)(?::(\d\d))?)?/.exec(
      this.#format.format(time),
    ) as string[];
    return (sign === '+' ? 1000 : -1000) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
  }

  /** When the clocks show `wall`, earliest first, or else when they skip it. */
  instantsOf(wall: number): number[] {
    const [before, after] = [this.offsetAt(wall - DAY), this.offsetAt(wall + DAY)];
    const shown = [...new Set([before, after])]
      .map((offset) => wall - offset)
      .filter((time) => time + this.offsetAt(time) === wall);
    if (shown.length > 0) return shown;
    let [early, late] = [wall - after, wall - before];
    while (late - early > 1) {
      const middle = Math.floor((early + late) / 2);
      if (this.offsetAt(middle) === before) early = middle;
      else late = middle;
    }
    return [late];
  }
}
