/** The messages that stand for a plain value. Each is also taken as its own fields, which is how most of them are read. */
import type { Type } from 'protobufjs';
import { twosComplement, unscaled } from '../../decimals.js';
import { entriesOf, isDate, isRecord, itemsOf, Misfit } from '../payloads.js';
import { AS_DECIMAL } from './built-in.js';
import { TIMESTAMP } from './read.js';

const WRAPPER = /^\.google\.protobuf\.(Double|Float|U?Int(32|64)|Bool|String|Bytes)Value$/;
const KINDS = ['nullValue', 'numberValue', 'stringValue', 'boolValue', 'structValue', 'listValue'];

/** The fields of the message that `value` stands for, or else `value`. */
export function asFields(type: Type, value: unknown): unknown {
  const name = type.fullName;
  if (type.options?.[AS_DECIMAL] && !isRecord(value)) return decimalFields(value);
  if (!name.startsWith('.google.protobuf.')) return value;
  if (name === TIMESTAMP && isDate(value)) {
    const seconds = Math.floor(value.getTime() / 1000);
    return { seconds, nanos: (value.getTime() - seconds * 1000) * 1e6 };
  }
  if (WRAPPER.test(name)) return isRecord(value) ? value : { value };
  if (name === '.google.protobuf.Struct') return isStruct(value) ? value : structOf(value);
  if (name === '.google.protobuf.ListValue') return itemsOf(value) ? listOf(value) : value;
  return name === '.google.protobuf.Value' && !isValue(value) ? valueFields(value) : value;
}

function decimalFields(value: unknown): unknown {
  const found = unscaled(value);
  if (found === undefined) throw new Misfit('a decimal, such as "12.50"');
  return {
    value: twosComplement(found.integer),
    precision: String(found.integer).replace('-', '').length,
    scale: found.scale,
  };
}

function onlyField(value: unknown): [name: string, held: unknown] | [] {
  const entries = isRecord(value) ? Object.entries(value) : [];
  return entries.length === 1 ? entries[0] : [];
}

function isStruct(value: unknown): boolean {
  const [name, fields] = onlyField(value);
  return name === 'fields' && entriesOf(fields)?.every(([, held]) => isValue(held)) === true;
}

function isValue(value: unknown): boolean {
  return KINDS.includes(onlyField(value)[0] as string);
}

function structOf(value: unknown): unknown {
  const entries = entriesOf(value)?.filter(([, held]) => held !== undefined);
  if (entries === undefined) throw new Misfit('an object');
  return { fields: new Map(entries.map(([key, held]) => [key, valueFields(held)])) };
}

function listOf(value: unknown): unknown {
  return { values: itemsOf(value)?.map(valueFields) };
}

function valueFields(value: unknown): unknown {
  if (value === null) return { nullValue: 0 };
  if (typeof value === 'number') return { numberValue: value };
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'boolean') return { boolValue: value };
  if (itemsOf(value)) return { listValue: listOf(value) };
  if (entriesOf(value)) return { structValue: structOf(value) };
  throw new Misfit('made of null, numbers, strings, booleans, arrays and objects');
}
