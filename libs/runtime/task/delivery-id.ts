/**
 * A record is committed to a stage's frames once, and only the task of that partition reads it. So its place there
 * identifies it. The numbers come first and have fixed widths, so that ids compare alike in any collation.
 */
import { idOf, type Layout } from '../layout/layout.js';
import type { TaskId } from '../layout/names.js';

const padded = (number: number, digits: number): string => String(number).padStart(digits, '0');

export function deliveryIds(layout: Layout, task: TaskId): (offset: number, entry: number) => string {
  const before = `${padded(layout.stages[task.stage].began ?? 0, 13)}-${padded(task.generation, 4)}`;
  const after = `${task.partition}-${layout.instance}-${idOf(layout, task.stage)}`;
  return (offset, entry) => `${before}-${padded(offset, 13)}-${padded(entry, 6)}-${after}`;
}
