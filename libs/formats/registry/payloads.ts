import type { StandardSchemaV1 } from '@standard-schema/spec';

export interface Schema {
  readonly text: string;
  /** The schemas that it refers to, by name, each before those that need it. */
  readonly imports: ReadonlyMap<string, string>;
}

/** What differs between the registry's formats: how the bytes after the header are read and written. */
export interface Payloads {
  /** Given the job's own schemas, makes a reader for each schema that records were written with. */
  reader(
    own: Schema | undefined,
    validator: StandardSchemaV1 | undefined,
  ): (written: Schema) => (payload: Buffer) => unknown;
  writer(schema: Schema, message: string | undefined): (value: unknown) => Uint8Array;
}

/** A 64-bit integer is a number where that is exact, and a BigInt beyond. */
export function narrowed(value: bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

export function isInteger(value: unknown): value is number | bigint {
  return typeof value === 'bigint' || Number.isSafeInteger(value);
}
