import type { WindowSpec } from '../../api/specs.js';
import { describeTime } from '../../time/show-time.js';
import { divertLate } from '../context.js';
import type { OperatorEnv } from '../operator.js';
import { lastEnd } from './assign.js';

/** The `allowedLateness` that a stage had until its watermark was at `through`. */
export interface FormerLateness {
  readonly through: number;
  readonly lateness: number;
}

/**
 * The watermark at which a window whose last millisecond is `last` is cleared. One that had fired when the lateness was
 * changed keeps what it had, so none opens again or fires twice, and no window is cleared before an earlier one.
 */
export function expiryOf(last: number, { allowedLateness }: WindowSpec, { formerLateness }: OperatorEnv): number {
  if (formerLateness === undefined) return last + allowedLateness;
  let least = -Infinity;
  for (const { through, lateness } of formerLateness) {
    if (last <= through) return Math.max(last + lateness, least);
    least = Math.max(least, through + lateness);
  }
  return Math.max(last + allowedLateness, least);
}

/** Deals with a record that no event-time window has taken. It is not late if it merely falls between two. */
export function divertUntaken(
  spec: WindowSpec,
  env: OperatorEnv,
  value: unknown,
  timestamp: number,
  watermark: number,
  missedAny = false,
): void {
  const { assigner, late } = spec;
  if (timestamp === Infinity) {
    const why =
      'it has no place in time, as is the case with the results of count windows and the global window. ' +
      'Call assignTimestampsAndWatermarks before this window';
    env.late(late === undefined ? () => why : undefined);
    if (late !== undefined) env.out.side(late, value, timestamp);
  } else if (missedAny || expiryOf(timestamp, spec, env) <= watermark) {
    const missed =
      assigner.kind === 'sliding'
        ? `the window ending at ${lastEnd(assigner, timestamp)}`
        : `any open ${assigner.kind === 'session' ? 'session' : 'window'}`;
    divertLate(env, late, { value, timestamp, watermark }, missed);
  }
}

/** A sender that may be behind sends no partials, but one of 0.1.0 cannot know that it once was. */
export function reportLatePartial(env: OperatorEnv, timestamp: number): void {
  env.late(
    () => `it was among records from ${describeTime(timestamp)} on that were aggregated before their window closed`,
  );
}
