import avsc, { type Type } from 'avsc';
import { LOGICAL_TYPES } from './avro-logical-types.js';
import { isInteger, narrowed, type Payloads, type Schema } from './payloads.js';

const LONG = avsc.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => narrowed(bytes.readBigInt64LE()),
  toBuffer(value: number | bigint): Buffer {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64LE(BigInt(value));
    return bytes;
  },
  fromJSON: Number,
  toJSON: Number,
  isValid: (value: unknown) => isInteger(value) && BigInt.asIntN(64, BigInt(value)) === BigInt(value),
  compare: (a: number, b: number) => (a < b ? -1 : a > b ? 1 : 0),
});

function compile({ text, imports }: Schema): Type {
  // Each schema has a registry of its own, so that two versions of one record do not clash.
  const options = { registry: { long: LONG }, logicalTypes: LOGICAL_TYPES };
  for (const imported of imports.values()) avsc.Type.forSchema(JSON.parse(imported), options);
  return avsc.Type.forSchema(JSON.parse(text), options);
}

/** avsc makes records as instances of generated classes, which a job could not shuffle or store. */
function plain(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || value instanceof Date || Buffer.isBuffer(value)) return value;
  if (Array.isArray(value)) return value.map(plain);
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, plain(field)]));
}

export const avroPayloads: Payloads = {
  reader(own) {
    const wanted = own && compile(own);
    return (written) => {
      const type = compile(written);
      const resolver = wanted?.createResolver(type);
      return (payload) => plain((wanted ?? type).fromBuffer(payload, resolver));
    };
  },

  writer(schema) {
    const type = compile(schema);
    return (value) => {
      try {
        return type.toBuffer(value);
      } catch (error) {
        const fields: string[] = [];
        type.isValid(value, { errorHook: (path) => fields.push(path.join('.')) });
        throw new Error(
          `The record does not fit the Avro schema${fields[0] ? ` at ${fields[0]}` : ''}: ${(error as Error).message}`,
        );
      }
    };
  },
};
