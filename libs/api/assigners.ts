import { synchronous } from '../errors/user-results.js';
import { OWN } from './built-in.js';
import { checkChoice, checkFunction, checkOptions, refuse } from './checks.js';
import type { TimeWindow } from './contexts.js';
import { type Duration, toMillis } from './duration.js';

/** The clock of the records' timestamps, or the wall clock. */
export type TimeDomain = 'event' | 'processing';

/** Says which windows a record belongs to. Make one with `tumbling`, `sliding`, `calendar`, `session` or the like. */
export type WindowAssigner<T = unknown> =
  | {
      readonly kind: 'sliding';
      /** @internal */ readonly time: TimeDomain;
      /** @internal */ readonly size: number;
      /** @internal */ readonly slide: number;
      /** @internal */ readonly offset: number;
    }
  | {
      readonly kind: 'session';
      /** For the compiler only. */
      '~record'?(value: T): void;
      /** @internal */ readonly time: TimeDomain;
      /** @internal */ readonly gap: number | 'of each record';
      /** @internal */ readonly gapOf?: (value: T) => number;
    }
  | {
      readonly kind: 'custom';
      /** For the compiler only. */
      '~record'?(value: T): void;
      /** @internal */ readonly time: TimeDomain;
      /** @internal */ readonly label: string;
      /** @internal */ readonly assign: (value: T, time: number) => readonly TimeWindow[];
      /** @internal Present if the windows follow each other and depend on nothing but the time. */
      readonly windowAt?: (time: number) => TimeWindow;
    }
  | {
      readonly kind: 'global';
      /** @internal */ readonly time: 'none';
    };

/** Options of time windows. */
interface AssignerOptions {
  /** Which clock the windows follow. The default is `'event'`. */
  timeDomain?: TimeDomain;
  /** Moves the windows' starts away from the epoch, for example to a local midnight. A Date is when one starts. */
  offset?: Duration | Date;
}

/**
 * Windows of one size that follow each other.
 *
 * @example
 * const days = tumbling('1d', { offset: '-8h' });
 */
export function tumbling(size: Duration, options: AssignerOptions = {}): WindowAssigner {
  return sliding(size, size, options);
}

/**
 * Windows of one size, with a new one starting every `slide`.
 *
 * @example
 * const lastMinute = sliding('1m', '10s');
 */
export function sliding(size: Duration, slide: Duration, options: AssignerOptions = {}): WindowAssigner {
  checkOptions('A window assigner', options, ['timeDomain', 'offset']);
  const length = toMillis("A window's size", size, 1);
  const every = toMillis("A window's slide", slide, 1);
  const offset = options.offset ?? 0;
  const start = (offset as Date).getTime?.();
  const assigner = {
    kind: 'sliding',
    time: timeOf(options),
    size: length,
    slide: every,
    offset: toMillis("A window's offset", start === undefined ? (offset as Duration) : start % every, -Infinity),
  } as const;
  if (Math.abs(assigner.offset) >= assigner.slide) {
    refuse("A window's offset", `shorter than the ${assigner.slide} ms between windows`, options.offset);
  }
  return assigner;
}

/**
 * Windows that stay open until a key has had no record for `gap`, which may depend on the record.
 *
 * @example
 * const visits = session('30m');
 */
export function session<T = unknown>(
  gap: Duration | ((value: T) => Duration),
  options: Pick<AssignerOptions, 'timeDomain'> = {},
): WindowAssigner<T> {
  checkOptions('session', options, ['timeDomain']);
  const checked = (duration: Duration): number => toMillis("A session's gap", duration, 1);
  if (typeof gap !== 'function') return { kind: 'session', time: timeOf(options), gap: checked(gap) };
  return {
    kind: 'session',
    time: timeOf(options),
    gap: 'of each record',
    gapOf: (value) => checked(synchronous(gap(value))),
  };
}

/**
 * Windows of your own. `assign` gives those that a record belongs to, and windows with the same bounds are one.
 *
 * @example
 * const nextTen = customWindows((_value, time) => [{ start: time, end: time + 10 }]);
 */
export function customWindows<T = unknown>(
  assign: (value: T, time: number) => readonly TimeWindow[],
  options: Pick<AssignerOptions, 'timeDomain'> = {},
): WindowAssigner<T> {
  checkFunction('The first argument of customWindows', assign);
  checkOptions('customWindows', options, ['timeDomain']);
  const isWindow = (window: TimeWindow): boolean =>
    Number.isSafeInteger(window?.start) && Number.isSafeInteger(window.end) && window.start < window.end;
  const checked = (value: T, time: number): readonly TimeWindow[] => {
    const windows = synchronous(assign(value, time));
    if (!Array.isArray(windows)) refuse('What customWindows assigns', 'an array', windows);
    for (const window of windows)
      if (!isWindow(window)) refuse('A window', '{ start, end } in whole milliseconds, the start first', window);
    return windows;
  };
  return { kind: 'custom', time: timeOf(options), label: OWN, assign: checked };
}

/** One endless window for each key. It needs a `trigger`. */
export function globalWindow(): WindowAssigner {
  return { kind: 'global', time: 'none' };
}

/** @internal */
export function timeOf(options: AssignerOptions): TimeDomain {
  return checkChoice("A window's timeDomain", options.timeDomain ?? 'event', ['event', 'processing']);
}
