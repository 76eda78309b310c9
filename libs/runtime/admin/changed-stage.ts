/** What the layout says of a stage that goes on under new code, whether in place or from a savepoint. */

import { JobError } from '../../errors/job-error.js';
import type { FormerLateness } from '../../operators/window/lateness.js';
import type { Change, StageChange, Stored } from '../../plan/change.js';
import { type Details, detailsOf, lastingDetails } from '../../plan/details.js';
import type { StageCheckpoint } from '../storage/checkpoint.js';

/** Where the watermarks of a stage's tasks have got at most, or undefined if they have not begun. */
export function timeReached(stages: readonly (Pick<StageCheckpoint, 'watermark'> | undefined)[]): number | undefined {
  const highest = Math.max(...stages.map((stage) => stage?.watermark ?? -Infinity));
  return Number.isFinite(highest) ? highest : undefined;
}

export function formerLatenessOf(
  { rows, lateness }: StageChange,
  earlier: readonly FormerLateness[] | undefined,
  reached: number | undefined,
): readonly FormerLateness[] | undefined {
  if (rows === 'dropped') return undefined;
  // Before time has begun no window has fired, but some may have their timers.
  return lateness === undefined ? earlier : [...(earlier ?? []), { through: reached ?? -Number.MAX_VALUE, lateness }];
}

export function detailsAfter({ details = {} }: Stored, { stages }: Pick<Change, 'stages'>): Details {
  const lasting = stages.map(({ stage, was, rows }) =>
    was === undefined || rows === 'dropped' ? {} : lastingDetails(details, was, stage.name),
  );
  return Object.assign({}, ...lasting, detailsOf({ stages: stages.map(({ stage }) => stage) }));
}

export function tooLateToJoin({ stage, was }: StageChange, why: string): JobError {
  return new JobError(
    `${stage.name} cannot take a new input, since ${why}. Give it and the stages after it new names, and drop the old ones, as with --drop ${was}.`,
  );
}
