import { ValueWriter } from './value-writer.js';

/** A shape's names are stored once in each row, and a large key's rows are at least this long. */
const ROW_BYTES = 2048;

const scratch = new ValueWriter(ROW_BYTES);

/** About how many bytes a value takes in a row, among others like those that were measured just before it. */
export function sizeOf(value: unknown, depth: number): number {
  if (scratch.length > ROW_BYTES) scratch.restart();
  const start = scratch.length;
  scratch.value(value, depth);
  return scratch.length - start;
}
