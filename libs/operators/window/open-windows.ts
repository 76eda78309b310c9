/** Shows a key's windows as their functions would get them now. */
import type { TimeWindow } from '../../api/contexts.js';
import type { WindowSpec } from '../../api/specs.js';
import type { KeyState } from '../../state/key-state.js';
import { Domain, TIMER_CELLS } from '../../state/timer-table.js';
import { type Pane, paneOf, type SlidingAssigner, slidingPane } from './assign.js';
import { Contents } from './contents.js';
import { Sessions } from './sessions.js';
import { Slices } from './slices.js';

/** A window that still holds something. */
export interface OpenWindow<Value = unknown> extends TimeWindow {
  /** The result of its aggregate so far, or else its records. A join has an array of them for each side. */
  readonly value: Value;
}

export function openWindows(spec: WindowSpec, current: KeyState, sliced: boolean): OpenWindow[] {
  const contents = new Contents(spec, { current });
  const shown = ({ start, end }: Pane, values: unknown[] | undefined): OpenWindow[] => {
    if (values === undefined) return [];
    const side = (own: number): unknown[] =>
      (values as unknown[][]).flatMap(([each, value]) => (each === own ? [value] : []));
    return [{ start, end, value: spec.aggregate ? values[0] : spec.twoSided ? [side(0), side(1)] : values }];
  };
  const slices = sliced ? new Slices(spec, { current }, undefined) : undefined;
  const valuesOf = ({ start, end, place }: Pane): unknown[] | undefined =>
    slices ? slices.gather(slices.within(start, end), contents.held(place)) : contents.values(place);
  return panesOf(spec, current, sliced ? undefined : contents)
    .flatMap((pane) => shown(pane, valuesOf(pane)))
    .sort((a, b) => a.end - b.end || a.start - b.start);
}

function panesOf(spec: WindowSpec, current: KeyState, contents: Contents | undefined): Pane[] {
  const { assigner } = spec;
  if (assigner.kind === 'session') return new Sessions({ current }).touching(-Infinity, Infinity);
  if (contents !== undefined) return contents.places().map((place) => paneOf(assigner, place));
  // A record can be in thousands of sliced windows, so only those with a timer are put together.
  const ends = new Set<number>();
  current.table(TIMER_CELLS[assigner.time === 'event' ? Domain.event : Domain.processing])?.forEach((payload) => {
    for (const end of Array.isArray(payload) ? payload : []) ends.add(end);
  });
  return [...ends].map((end) => slidingPane(assigner as SlidingAssigner, end));
}
