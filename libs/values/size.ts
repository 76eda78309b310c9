/** Records share their shapes, which are stored once for many. Only names that are longer than this together count. */
const SHARED_NAMES = 256;

/** About how many bytes a storable value takes when it is encoded. */
export function sizeOf(value: unknown): number {
  if (typeof value === 'string') return 1 + Buffer.byteLength(value);
  if (typeof value === 'number') return (value | 0) === value ? 5 : 9;
  if (typeof value === 'bigint') return 2 + value.toString().length;
  if (typeof value !== 'object' || value === null) return 1;
  if (ArrayBuffer.isView(value)) return 3 + value.byteLength;
  let size = 2;
  if (Symbol.iterator in value) {
    for (const item of value as Iterable<unknown>) size += sizeOf(item);
    return size;
  }
  let names = 0;
  for (const name in value) {
    names += name.length + 3;
    size += sizeOf((value as Record<string, unknown>)[name]);
  }
  // A Date has no names.
  return names === 0 ? 9 : names > SHARED_NAMES ? size + names : size;
}
