import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Format } from '../api/formats.js';
import type { Bytes } from '../ports/log.js';

export interface Decoder {
  /** Fetches what these records need before they can be decoded, or returns undefined if it has it all. */
  prepare?(records: readonly (Buffer | null)[]): Promise<void> | undefined;
  /** Throws, with the reason, for a bad record. */
  decode(bytes: Buffer, start: number, end: number): unknown;
}

/** Null is a tombstone. The bytes are valid until the next call. */
export type Encoder = (value: unknown) => Bytes | null;

/** Turns the formats that a job names into code. */
export interface Codecs {
  decoder(format: Format, schema?: StandardSchemaV1): Promise<Decoder>;
  encoder(format: Format, topic: string, part: 'key' | 'value'): Promise<Encoder>;
}
