import { checkChoice, checkOptions, refuse } from './checks.js';
import { type Duration, toMillis } from './duration.js';

/** The clock of the records' timestamps, or the wall clock. */
type TimeDomain = 'event' | 'processing';

/** Says which windows a record belongs to. Make one with `tumbling`, `sliding`, `session` or `globalWindow`. */
export type WindowAssigner =
  | {
      readonly kind: 'sliding';
      /** @internal */ readonly time: TimeDomain;
      /** @internal */ readonly size: number;
      /** @internal */ readonly slide: number;
      /** @internal */ readonly offset: number;
    }
  | {
      readonly kind: 'session';
      /** @internal */ readonly time: TimeDomain;
      /** @internal */ readonly gap: number;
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
 * Windows that stay open until a key has had no record for `gap`.
 *
 * @example
 * const visits = session('30m');
 */
export function session(gap: Duration, options: Pick<AssignerOptions, 'timeDomain'> = {}): WindowAssigner {
  checkOptions('session', options, ['timeDomain']);
  return { kind: 'session', time: timeOf(options), gap: toMillis("A session's gap", gap, 1) };
}

/** One endless window for each key. It needs a `trigger`. */
export function globalWindow(): WindowAssigner {
  return { kind: 'global', time: 'none' };
}

function timeOf(options: AssignerOptions): TimeDomain {
  return checkChoice("A window's timeDomain", options.timeDomain ?? 'event', ['event', 'processing']);
}
