/** From plain values to protobufjs's messages. It would write whatever it was given as something, so all is checked here. */

import protobuf, { type Field, type Type } from 'protobufjs';
import type { Fields } from '../../../values/fields.js';
import { isInteger } from '../../wide.js';
import { entriesOf, fieldOf, fitsFloat, isRecord, isText, itemsOf, Misfit } from '../payloads.js';
import { mapEntryOf } from './read.js';
import { asFields } from './well-known.js';

const Long = protobuf.util.Long as unknown as { fromString(text: string, unsigned: boolean): unknown };

export function toMessage(type: Type, given: unknown): Fields {
  const value = asFields(type, given);
  if (!isRecord(value)) throw new Misfit('an object');
  const message: Fields = Object.create(null);
  let known = false;
  for (const field of type.fieldsArray) {
    let held = fieldOf(value, field.name);
    if (held === undefined) held = fieldOf(value, jsonName(field));
    known ||= held !== undefined;
    try {
      if (held !== undefined && (held !== null || takesNull(field))) message[field.name] = toWhole(field, held);
      else if (field.required) throw new Misfit('given, since it is required');
    } catch (error) {
      throw Misfit.within(field.name, error);
    }
  }
  // Other properties are left out, but a record that has only those was meant for another message.
  if (!known && type.fieldsArray.length > 0 && Object.values(value).some((held) => held !== undefined))
    throw new Misfit(`an object with any of ${type.fieldsArray.map(({ name }) => name).join(', ')}`);
  for (const { oneof } of type.oneofsArray) {
    if (oneof.filter((name) => name in message).length > 1)
      throw new Misfit(`an object with only one of ${oneof.join(', ')}`);
  }
  return message;
}

/** Protobuf's own JSON has `user_id` as `userId`. */
function jsonName({ name }: Field): string {
  return name.includes('_') ? name.replace(/_+(.)/g, (_, next) => next.toUpperCase()) : name;
}

function takesNull({ resolvedType, repeated }: Field): boolean {
  return !repeated && resolvedType?.fullName === '.google.protobuf.Value';
}

function toWhole(field: Field, held: unknown): unknown {
  if (!field.repeated) return toField(field, held);
  const entry = mapEntryOf(field);
  const items = entry
    ? entriesOf(held)?.map(([key, value]) => [key, { key: keyOf(entry.fields.key, key), value }])
    : itemsOf(held)?.entries();
  if (items === undefined) throw new Misfit(entry ? 'an object or a Map' : 'an array');
  return Array.from(items, ([step, item]) => {
    try {
      if (entry && (item as Fields).value == null && !takesNull(entry.fields.value)) throw new Misfit('a value');
      return toField(field, item);
    } catch (error) {
      throw Misfit.within(String(step), error);
    }
  });
}

/** An object's keys are always text. */
function keyOf({ type }: Field, key: unknown): unknown {
  if (typeof key !== 'string' || type === 'string') return key ?? Number.NaN;
  if (type === 'bool') return key === 'true' || (key === 'false' ? false : key);
  return /^-?\d{1,20}$/.test(key) ? BigInt(key) : key;
}

function toField({ resolvedType, type }: Field, value: unknown): unknown {
  if (resolvedType instanceof protobuf.Type) return toMessage(resolvedType, value);
  if (resolvedType instanceof protobuf.Enum) {
    if (typeof value === 'number' && (value | 0) === value) return value;
    if (typeof value === 'string' && Object.hasOwn(resolvedType.values, value)) return resolvedType.values[value];
    throw new Misfit(`one of ${Object.keys(resolvedType.values).join(', ')}`);
  }
  const bits = Number(/32|64/.exec(type)?.[0]);
  const unsigned = /^(uint|fixed)/.test(type);
  if (bits > 0) {
    if (!isInteger(value) || (unsigned ? BigInt.asUintN : BigInt.asIntN)(bits, BigInt(value)) !== BigInt(value))
      throw new Misfit(`an integer that fits ${type}`);
    return bits === 64 ? Long.fromString(String(value), unsigned) : Number(value);
  }
  const [wanted, fits] = SCALARS[type];
  if (fits(value)) return value;
  throw new Misfit(wanted);
}

const SCALARS: Readonly<Record<string, [wanted: string, fits: (value: unknown) => boolean]>> = {
  bool: ['a boolean', (value) => typeof value === 'boolean'],
  string: ['a string', isText],
  bytes: ['bytes', (value) => value instanceof Uint8Array],
  double: ['a number', (value) => typeof value === 'number'],
  float: ['a number that fits float', (value) => typeof value === 'number' && fitsFloat(value)],
};
