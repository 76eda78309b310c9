/** From protobufjs's messages to plain values: enums are their names, timestamps are Dates, and 64-bit integers are exact. */

import protobuf, { type Field, type Type } from 'protobufjs';
import type { Fields } from '../../../values/fields.js';
import { decimalText } from '../../decimals.js';
import { decodeText } from '../../json.js';
import { narrowed } from '../../wide.js';
import { AS_DECIMAL } from './built-in.js';

export const TIMESTAMP = '.google.protobuf.Timestamp';

/** The type of a map's entries, or undefined for any other field. */
export function mapEntryOf({ resolvedType }: Field): Type | undefined {
  return resolvedType instanceof protobuf.Type && resolvedType.options?.map_entry ? resolvedType : undefined;
}

/** protobufjs's own takes a string that is cut short or is not UTF-8. */
class StrictReader extends protobuf.BufferReader {
  override string(): string {
    const bytes = this.bytes() as Buffer;
    return decodeText(bytes, 0, bytes.length);
  }
}

export function readMessage(type: Type, bytes: Buffer): unknown {
  return fromMessage(type, type.decode(new StrictReader(bytes)));
}

function fromMessage(type: Type, message: object): unknown {
  const fields = message as Fields;
  if (type.fullName === TIMESTAMP) {
    const date = new Date(Number(fields.seconds) * 1000 + Math.floor(Number(fields.nanos) / 1e6));
    if (Number.isNaN(date.getTime())) throw new Error(`a Timestamp of ${fields.seconds} seconds is beyond any date`);
    return date;
  }
  if (type.options?.[AS_DECIMAL]) return decimalText(fields.value as Uint8Array, fields.scale as number);
  const present = (field: Field): boolean =>
    Object.hasOwn(fields, field.name) ||
    type.options?.map_entry ||
    (!field.partOf && !(field.resolvedType instanceof protobuf.Type));
  const read = (field: Field): unknown => {
    const held = fields[field.name];
    if (!field.repeated) return fromField(field, held);
    const items = (held as unknown[]).map((item) => fromField(field, item));
    return mapEntryOf(field) ? Object.fromEntries((items as Fields[]).map(({ key, value }) => [key, value])) : items;
  };
  return Object.fromEntries(type.fieldsArray.filter(present).map((field) => [field.name, read(field)]));
}

function fromField({ resolvedType, type }: Field, value: unknown): unknown {
  if (resolvedType instanceof protobuf.Type)
    return fromMessage(resolvedType, (value as object | null) ?? resolvedType.create());
  if (resolvedType instanceof protobuf.Enum) return resolvedType.valuesById[value as number] ?? value;
  if (type === 'bytes') return Buffer.from(value as Uint8Array);
  return type.endsWith('64') ? narrowed(BigInt(String(value))) : value;
}
