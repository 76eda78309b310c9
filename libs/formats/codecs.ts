import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type CustomFormat, type Format, isRegistryFormat } from '../api/formats.js';
import { JobError } from '../errors/job-error.js';
import { synchronous } from '../errors/user-results.js';
import type { Codecs, Decoder, Encoder } from './codec.js';
import { shapeOfSchema } from './columns.js';
import { decodeText } from './json.js';
import { JsonReader } from './json-reader.js';
import { JsonWriter } from './json-writer.js';
import type { RegistryCodecs } from './registry/registry-codecs.js';
import { reviver } from './revive.js';

/** The formats of topics. `registry` is called only if the job uses one. */
export function topicCodecs(registry: () => Promise<RegistryCodecs>): Codecs {
  return {
    decoder: async (format, schema) =>
      isRegistryFormat(format) ? (await registry()).decoder(format, schema) : plainDecoder(format, schema),
    encoder: async (format, topic, part) =>
      isRegistryFormat(format) ? (await registry()).encoder(format, `${topic}-${part}`) : plainEncoder(format),
  };
}

type PlainFormat = Exclude<Format, { type: string }>;

export function plainDecoder(format: PlainFormat, schema?: StandardSchemaV1): Decoder {
  if (format === 'text') return { decode: decodeText };
  if (format === 'json') {
    const revive = reviver(shapeOfSchema(schema), {});
    const reader = new JsonReader();
    const decode = (bytes: Buffer, start: number, end: number): unknown => reader.read(bytes, start, end);
    return { decode: revive === undefined ? decode : (bytes, start, end) => revive(decode(bytes, start, end)) };
  }
  // A copy, since a view would keep the whole fetch reply alive.
  const own = (bytes: Buffer, start: number, end: number): Buffer => Buffer.from(bytes.subarray(start, end));
  return {
    decode: format === 'bytes' ? own : (bytes, start, end) => synchronous(format.decode?.(own(bytes, start, end))),
  };
}

function plainEncoder(format: PlainFormat): Encoder {
  if (format === 'json') {
    const writer = new JsonWriter();
    return (value) => writer.encode(value);
  }
  const wanted = {
    text: 'a string, a number or a boolean',
    bytes: 'a Buffer or a Uint8Array',
    custom: 'a string, bytes or null from encode',
  };
  const kind = typeof format === 'string' ? format : 'custom';
  return (value) => {
    const encoded = kind === 'custom' ? synchronous((format as CustomFormat<unknown>).encode?.(value)) : value;
    if (encoded === null) return null;
    if (kind === 'text' && ['string', 'number', 'bigint', 'boolean'].includes(typeof encoded)) return String(encoded);
    if (kind !== 'text' && (ArrayBuffer.isView(encoded) || (kind === 'custom' && typeof encoded === 'string')))
      return encoded as Uint8Array;
    throw new JobError(`The ${kind} format needs ${wanted[kind]}, and got a value of type ${typeof encoded}.`);
  };
}
