import {
  type ChangeFormat,
  type CustomFormat,
  type Format,
  isChangeFormat,
  isRegistryFormat,
  wireFormat,
} from '../api/formats.js';
import { JobError } from '../errors/job-error.js';
import { synchronous } from '../errors/user-results.js';
import { changeDecoder } from './changes/envelopes.js';
import type { Codecs, Decoder, Encoder } from './codec.js';
import { type BigIntsAs, decodeText } from './json.js';
import { JsonReader } from './json-reader.js';
import { JsonWriter } from './json-writer.js';
import type { RegistryCodecs } from './registry/registry-codecs.js';

/** The formats of topics. `registry` is called only if the job uses one. */
export function topicCodecs(registry: () => Promise<RegistryCodecs>): Codecs {
  return {
    async decoder(format, topic, part) {
      const wire = wireFormat(format);
      if (!isRegistryFormat(wire)) return plainDecoder(format as PlainFormat);
      const decoder = await (await registry()).decoder(wire, `${topic}-${part}`, part, isChangeFormat(format));
      return isChangeFormat(format) ? changeDecoder(decoder) : decoder;
    },
    encoder: async (format, topic, part, bigints) =>
      isRegistryFormat(format)
        ? (await registry()).encoder(format, `${topic}-${part}`, bigints)
        : plainEncoder(format, bigints),
  };
}

type PlainFormat = Exclude<Format, { type: string }>;

/** Change data is read as JSON here, whatever it is in its topic. */
export function plainDecoder(format: PlainFormat | ChangeFormat): Decoder {
  if (isChangeFormat(format)) return changeDecoder(plainDecoder('json'));
  if (format === 'text') return { decode: decodeText };
  if (format === 'json') {
    const reader = new JsonReader();
    return { decode: (bytes, start, end) => reader.read(bytes, start, end) };
  }
  // A copy, since a view would keep the whole fetch reply alive.
  const own = (bytes: Buffer, start: number, end: number): Buffer => Buffer.from(bytes.subarray(start, end));
  return {
    decode: format === 'bytes' ? own : (bytes, start, end) => synchronous(format.decode?.(own(bytes, start, end))),
  };
}

function plainEncoder(format: PlainFormat, bigints?: BigIntsAs): Encoder {
  if (format === 'json') {
    const writer = new JsonWriter(bigints);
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
