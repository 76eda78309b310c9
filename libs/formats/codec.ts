import type { Format, SourceFormat } from '../api/formats.js';
import type { Bytes, LogRecord } from '../ports/log.js';
import type { BigIntsAs } from './json.js';

export type Part = 'key' | 'value';
export type WithHeaders = Pick<LogRecord, 'headers'>;

/** The header in which a record can name its schema, in place of a prefix. */
export function schemaIdHeader(part: Part): string {
  return `__${part}_schema_id`;
}

/** What a record with no value decodes to. */
export const TOMBSTONE: unique symbol = Symbol('tombstone');

export interface Decoder {
  /** Fetches what these parts of `records` need before they can be decoded, or returns undefined if it has it all. */
  prepare?(parts: readonly (Buffer | null)[], records?: readonly WithHeaders[]): Promise<void> | undefined;
  /** A value, a `Wide` one or `TOMBSTONE`. Throws, with the reason, for a bad record. */
  decode(bytes: Buffer, start: number, end: number, record?: WithHeaders): unknown;
}

/** Null is a tombstone. The bytes are valid until the next call. */
export type Encoder = (value: unknown) => Bytes | null;

/** Turns the formats that a job names into code. */
export interface Codecs {
  decoder(format: SourceFormat, topic: string, part: Part): Promise<Decoder>;
  encoder(format: Format, topic: string, part: Part, bigints?: BigIntsAs): Promise<Encoder>;
}
