import type { WindowAssigner } from '../../api/assigners.js';
import type { TimeWindow } from '../../api/contexts.js';

export type SlidingAssigner = Extract<WindowAssigner, { kind: 'sliding' }>;

/** Identifies a window within its key: a sliding window's end, any other's bounds, or 0 for the global one. */
export type WindowId = number | string;

/** A window of the current key. */
export interface Pane extends TimeWindow {
  readonly id: WindowId;
  /** Where its contents are. A session keeps its place as it grows, so its records are not moved. */
  readonly place: WindowId;
}

export const GLOBAL_PANE: Pane = { id: 0, place: 0, start: -Infinity, end: Infinity };

/** The latest multiple of `step`, moved by `offset`, that is not after `time`. */
export function alignDown(time: number, step: number, offset: number): number {
  return Math.floor((time - offset) / step) * step + offset;
}

/** The end of the last window that starts at or before `time`. */
export function lastEnd(assigner: SlidingAssigner, time: number): number {
  return alignDown(time, assigner.slide, assigner.offset) + assigner.size;
}

export function slidingPane(assigner: SlidingAssigner, end: number): Pane {
  return { id: end, place: end, start: end - assigner.size, end };
}

export function customPane({ start, end }: TimeWindow): Pane {
  const id = `${start}:${end}`;
  return { id, place: id, start, end };
}

/** Of any window but a session. */
export function paneOf(assigner: WindowAssigner, id: WindowId): Pane {
  if (assigner.kind === 'sliding') return slidingPane(assigner, id as number);
  if (assigner.kind !== 'custom') return GLOBAL_PANE;
  const [start, end] = (id as string).split(':').map(Number);
  return customPane({ start, end });
}

/** The longest span that no window's start or end falls within. */
export function sliceLength({ size, slide }: SlidingAssigner): number {
  let [a, b] = [size, slide];
  while (b > 0) [a, b] = [b, a % b];
  return a;
}
