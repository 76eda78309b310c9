import { isInteger } from '../../wide.js';
import { fieldOf, isRecord } from '../payloads.js';
import { conversionOf, isAmbiguous } from './logical-types.js';
import type { AvroField, AvroType } from './schema.js';

/** A field's default as the job would get it, or undefined if it has none that fits. */
export function defaultOf(field: AvroField, connect = false): unknown {
  return fromJson(field.type, field.default, connect);
}

function fromJson(type: AvroType, json: unknown, connect: boolean): unknown {
  const plain = json === undefined ? undefined : plainFromJson(type, json, connect);
  const convert = conversionOf(type, type, connect);
  return plain === undefined || convert === undefined ? plain : convert(plain);
}

function plainFromJson(type: AvroType, json: unknown, connect: boolean): unknown {
  const when = (fits: boolean | undefined): unknown => (fits ? json : undefined);
  const whole = (entries: [string, unknown][] | false): unknown =>
    entries !== false && entries.every(([, value]) => value !== undefined) ? Object.fromEntries(entries) : undefined;
  const inner = (item: unknown): unknown => fromJson(type.inner[0], item, connect);
  switch (type.kind) {
    case 'null':
      return when(json === null);
    case 'boolean':
    case 'string':
      return when(typeof json === type.kind);
    case 'int':
    case 'long':
      return when(isInteger(json));
    case 'float':
    case 'double':
      return /^(-?\d|NaN$|-?Infinity$)/.test(String(json)) && typeof json !== 'object' ? Number(json) : undefined;
    case 'enum':
      return when(type.declared.symbols?.includes(json as string));
    case 'bytes':
    case 'fixed':
      return typeof json === 'string' && json.length === (type.declared.size ?? json.length)
        ? Buffer.from(json, 'latin1')
        : undefined;
    case 'array':
      return Array.isArray(json) && !json.map(inner).includes(undefined) ? json.map(inner) : undefined;
    case 'map':
      return whole(isRecord(json) && Object.entries(json).map(([key, value]) => [key, inner(value)]));
    case 'record': {
      const given = ({ name, default: own }: AvroField, fields: Record<string, unknown>): unknown =>
        fieldOf(fields, name) === undefined ? own : fields[name];
      return whole(
        isRecord(json) && type.fields.map((field) => [field.name, fromJson(field.type, given(field, json), connect)]),
      );
    }
    case 'union': {
      const branch = type.inner.find((each) => fromJson(each, json, connect) !== undefined);
      const value = branch && fromJson(branch, json, connect);
      return branch && value !== null && isAmbiguous(type) ? { [branch.name]: value } : value;
    }
  }
}
