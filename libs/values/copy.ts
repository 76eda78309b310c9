import { MAX_VALUE_DEPTH, notStorable, tooDeep } from './limits.js';
import { shapeOf } from './shape.js';

/** A deep copy, equal to what encoding and decoding would give, that refuses the same values. */
export function copy<T>(value: T): T {
  return copyAt(value, 0) as T;
}

function copyAt(value: unknown, depth: number): unknown {
  if (typeof value === 'object') return value === null ? null : copyObject(value, depth + 1);
  if (typeof value === 'function' || typeof value === 'symbol') throw notStorable(value);
  return value;
}

function copyObject(value: object, depth: number): unknown {
  if (depth > MAX_VALUE_DEPTH) throw tooDeep();
  const kind = kindOf(value);
  if (kind === 'object') {
    const fields = value as Record<string, unknown>;
    return shapeOf(fields).copy(copyAt, fields, depth);
  }
  if (kind === 'array') {
    const source = value as unknown[];
    const items: unknown[] = [];
    for (let i = 0; i < source.length; i++) items.push(copyAt(source[i], depth));
    return items;
  }
  if (kind === 'date') return new Date(value as Date);
  if (kind === 'buffer') return Buffer.from(value as Buffer);
  if (kind === 'bytes') return new Uint8Array(value as Uint8Array);
  const items = copyObject([...(value as Iterable<unknown>)], depth);
  return kind === 'set' ? new Set(items as unknown[]) : new Map(items as [unknown, unknown][]);
}

type Kind = 'object' | 'array' | 'date' | 'map' | 'set' | 'buffer' | 'bytes';

const KINDS: ReadonlyMap<unknown, Kind> = new Map([
  ['Object', 'object'],
  ['Array', 'array'],
  ['Date', 'date'],
  ['Map', 'map'],
  ['Set', 'set'],
  ['Buffer', 'buffer'],
  ['Uint8Array', 'bytes'],
]);

/** Which of the storable kinds `value` is. A subclass of one is refused, since it would lose its methods. */
export function kindOf(value: object): Kind {
  if (value.constructor === Object) return 'object';
  if (value.constructor === Array) return 'array';
  // By name, because test runners make values in a realm of their own.
  const prototype = Object.getPrototypeOf(value);
  const kind = prototype === null ? 'object' : KINDS.get(prototype.constructor?.name);
  if (kind === undefined) throw notStorable(value);
  return kind;
}
