/** A Kafka record that is given without a broker: by a test, as a line of a file, or as a dead letter. */
import { isUtf8 } from 'node:buffer';
import { isChangeFormat, isRegistryFormat, type SourceFormat, wireFormat } from '../api/formats.js';
import { copy } from '../values/copy.js';
import { plainDecoder } from './codecs.js';
import { toJson } from './json.js';

/** A key or a value is its bytes, or else what the source's format reads from them. Null is none. */
export interface GivenRecord {
  readonly key: unknown;
  readonly value: unknown;
  readonly headers: Readonly<Record<string, Buffer | null>>;
  readonly timestamp: number | undefined;
}

/** A key and headers in JSON. Bytes that are not text are in hexadecimal. */
export interface RecordFields {
  key?: unknown;
  keyHex?: string;
  headers?: Record<string, string | { hex: string } | null>;
}

const FIELDS = ['key', 'keyHex', 'value', 'valueHex', 'headers', 'timestamp'];

export function bareRecord(value: unknown): GivenRecord {
  return { key: null, value, headers: {}, timestamp: undefined };
}

/** Throws the reason if `line` is no record. */
export function givenRecord(line: unknown): GivenRecord {
  const fields = (typeof line === 'object' ? (line ?? {}) : {}) as RecordFields & Record<string, unknown>;
  const unknown = Object.keys(fields).find((name) => !FIELDS.includes(name));
  if (unknown !== undefined) throw new Error(`a record has key, value, headers and timestamp, and this has ${unknown}`);
  if (fields.value === undefined && fields.valueHex === undefined)
    throw new Error('a record needs a value, which is null for a tombstone');
  const timestamp = (fields.timestamp as Date | undefined)?.getTime?.() ?? fields.timestamp ?? undefined;
  if (timestamp !== undefined && !(Number.isSafeInteger(timestamp) && (timestamp as number) >= -1))
    throw new Error("a record's timestamp must be milliseconds since the epoch, or -1");
  const headers = Object.entries(fields.headers ?? {}).map(([name, held]) => [name, headerBytes(name, held)]);
  return {
    key: fields.keyHex === undefined ? (fields.key ?? null) : fromHex('keyHex', fields.keyHex),
    value: fields.valueHex === undefined ? fields.value : fromHex('valueHex', fields.valueHex),
    headers: Object.fromEntries(headers),
    timestamp: timestamp as number | undefined,
  };
}

export function recordFields(key: Buffer | null, headers: GivenRecord['headers']): RecordFields {
  const shown = Object.entries(headers).map(([name, held]) => [
    name,
    held === null ? null : isUtf8(held) ? String(held) : { hex: held.toString('hex') },
  ]);
  return {
    ...(key !== null && (isUtf8(key) ? { key: String(key) } : { keyHex: key.toString('hex') })),
    ...(shown.length > 0 && { headers: Object.fromEntries(shown) }),
  };
}

function headerBytes(name: string, held: unknown): Buffer | null {
  if (held === null) return null;
  if (typeof held === 'string' || ArrayBuffer.isView(held)) return Buffer.from(held as string);
  return fromHex(`header ${name}, if it is not text,`, (held as { hex?: unknown } | undefined)?.hex);
}

function fromHex(what: string, hex: unknown): Buffer {
  if (typeof hex === 'string' && hex.length % 2 === 0 && /^[0-9a-f]*$/i.test(hex)) return Buffer.from(hex, 'hex');
  throw new Error(`${what} must be bytes in hexadecimal`);
}

/** The bytes of a given key or value. For a format of the registry, JSON stands in. */
export function partBytes(format: SourceFormat, part: unknown): Buffer | null {
  if (part === null) return null;
  if (ArrayBuffer.isView(part)) return Buffer.from(part as Uint8Array);
  const wire = wireFormat(format);
  const asText = typeof part === 'string' && wire !== 'json' && !isRegistryFormat(wire);
  return Buffer.from(asText ? part : toJson(part, 'number'));
}

/** Reads a given key or value, which is not null, as the source would read it from its topic. */
export function partReader(format: SourceFormat): (part: unknown) => unknown {
  const decoder = plainDecoder(isRegistryFormat(format) ? 'json' : format);
  const registered = isRegistryFormat(wireFormat(format));
  // These have Dates and bytes of their own, which JSON would turn into text.
  const typed = !isChangeFormat(format) && isRegistryFormat(format) && format.type !== 'JSON';
  return (part) => {
    if (registered && ArrayBuffer.isView(part))
      throw new Error('bytes in a Schema Registry format can be read only on Kafka. Give what they hold');
    if (typed) return copy(part);
    const bytes = partBytes(format, part) as Buffer;
    return decoder.decode(bytes, 0, bytes.length);
  };
}
