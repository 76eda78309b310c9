/**
 * Between protobufjs's messages and plain values: enums are their names, timestamps are Dates, and 64-bit integers are
 * exact.
 */
import protobuf, { type Field, type Type } from 'protobufjs';
import { isInteger, narrowed } from './payloads.js';

type Fields = Record<string, unknown>;

const TIMESTAMP = '.google.protobuf.Timestamp';
const Long = protobuf.util.Long as unknown as { fromString(text: string, unsigned: boolean): unknown };

/** In a descriptor, a map is a list of entries of a hidden type. Undefined for any other field. */
function mapEntryOf(field: Field): Type | undefined {
  const { resolvedType } = field;
  return resolvedType instanceof protobuf.Type && resolvedType.options?.map_entry ? resolvedType : undefined;
}

export function fromMessage(type: Type, message: object): unknown {
  const fields = message as Fields;
  if (type.fullName === TIMESTAMP)
    return new Date(Number(fields.seconds) * 1000 + Math.floor(Number(fields.nanos) / 1e6));
  const present = (field: Field): boolean =>
    Object.hasOwn(fields, field.name) || (!field.partOf && !(field.resolvedType instanceof protobuf.Type));
  const read = (field: Field): unknown => {
    const held = fields[field.name];
    if (field.map)
      return Object.fromEntries(
        Object.entries(held as Fields).map(([key, value]) => [mapKey(field, key), fromField(field, value)]),
      );
    if (!field.repeated) return fromField(field, held);
    const items = (held as unknown[]).map((item) => fromField(field, item));
    return mapEntryOf(field) ? Object.fromEntries((items as Fields[]).map(({ key, value }) => [key, value])) : items;
  };
  return Object.fromEntries(type.fieldsArray.filter(present).map((field) => [field.name, read(field)]));
}

function mapKey(field: Field, key: string): string {
  const { keyType } = field as unknown as { keyType: string };
  return keyType.endsWith('64') ? String(protobuf.util.longFromHash(key, /^(u|f)/.test(keyType))) : key;
}

function fromField({ resolvedType, type }: Field, value: unknown): unknown {
  if (resolvedType instanceof protobuf.Type)
    return fromMessage(resolvedType, (value as object | null) ?? resolvedType.create());
  if (resolvedType instanceof protobuf.Enum) return resolvedType.valuesById[value as number] ?? value;
  if (type === 'bytes') return Buffer.from(value as Uint8Array);
  return type.endsWith('64') ? narrowed(BigInt(String(value))) : value;
}

/** protobufjs would write whatever it was given as something, so each value is checked first. */
export function toMessage(type: Type, value: unknown, path: string): Fields {
  if (type.fullName === TIMESTAMP && value instanceof Date) {
    const seconds = Math.floor(value.getTime() / 1000);
    return toMessage(type, { seconds, nanos: (value.getTime() - seconds * 1000) * 1e6 }, path);
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw misfit(path, 'an object');
  const message: Fields = {};
  for (const field of type.fieldsArray) {
    const held = (value as Fields)[field.name];
    const at = `${path}.${field.name}`;
    if (held === undefined || held === null) continue;
    const entries = (): [string, unknown][] => (held instanceof Map ? [...held] : Object.entries(held));
    const items = mapEntryOf(field) ? entries().map(([key, item]) => ({ key, value: item })) : held;
    if (field.map)
      message[field.name] = Object.fromEntries(entries().map(([key, item]) => [key, toField(field, item, at)]));
    else if (!field.repeated) message[field.name] = toField(field, held, at);
    else if (Array.isArray(items)) message[field.name] = items.map((item) => toField(field, item, at));
    else throw misfit(at, 'an array');
  }
  return message;
}

function toField({ resolvedType, type }: Field, value: unknown, path: string): unknown {
  if (resolvedType instanceof protobuf.Type) return toMessage(resolvedType, value, path);
  if (resolvedType instanceof protobuf.Enum) {
    if (Number.isInteger(value)) return value;
    if (Object.hasOwn(resolvedType.values, String(value))) return resolvedType.values[String(value)];
    throw misfit(path, `one of ${Object.keys(resolvedType.values).join(', ')}`);
  }
  const bits = Number(/32|64/.exec(type)?.[0]);
  const unsigned = /^(uint|fixed)/.test(type);
  if (bits > 0) {
    if (!isInteger(value) || (unsigned ? BigInt.asUintN : BigInt.asIntN)(bits, BigInt(value)) !== BigInt(value))
      throw misfit(path, `an integer that fits ${type}`);
    return bits === 64 ? Long.fromString(String(value), unsigned) : Number(value);
  }
  const wanted = type === 'bool' ? 'boolean' : type === 'string' ? 'string' : 'number';
  if (type === 'bytes' ? value instanceof Uint8Array : typeof value === wanted) return value;
  throw misfit(path, type === 'bytes' ? 'bytes' : `a ${wanted}`);
}

function misfit(path: string, wanted: string): Error {
  return new Error(`The record does not fit the Protobuf schema: ${path} must be ${wanted}.`);
}
