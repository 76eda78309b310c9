import { isUtf8 } from 'node:buffer';
import type { RecordFields } from '../../formats/given-record.js';
import { toJson } from '../../formats/json.js';
import type { BadPart } from './preparer.js';

/**
 * A record that could not be used, as it is written to the `dead-letters` output. In a source, `key`, `headers` and
 * `timestamp` are the record's own. In a later stage, `key` is the job's, and the record is what the operator was given.
 */
export interface DeadLetter extends RecordFields {
  /** The name of the source that read it, or of the later stage. */
  source: string;
  /** Its topic, partition and offset, or its file and line. */
  origin: string;
  reason: string;
  /** Of a record that a source could not read, unless it is a bare value that was bad. */
  part?: BadPart;
  /** Of a call that threw: whose, for what, and the start of what it was given if that is not the record itself. */
  operator?: string;
  call?: string;
  input?: string;
  stack?: string;
  timestamp?: number;
  /** The record as it arrived, in base64. */
  bytes: string;
  /** The start of the record, if it is UTF-8. */
  text?: string;
  tombstone?: true;
  /** Present if the record was too large for the topic, so that some of it is missing. */
  truncated?: true;
}

export const MAX_TEXT = 1000;
const MAX_STACK = 2000;
/** For the name of `bytes`, and for `truncated`. */
const SPARE_BYTES = 100;

/** The letter as JSON of at most `maxBytes`. A null record is a tombstone. */
export function letterText(fields: Omit<DeadLetter, 'bytes'>, record: Buffer | null, maxBytes: number): string {
  const bytes = record ?? Buffer.alloc(0);
  const letter: Omit<DeadLetter, 'bytes'> = {
    ...fields,
    origin: fields.origin.slice(0, MAX_TEXT),
    reason: fields.reason.slice(0, MAX_TEXT),
    input: fields.input?.slice(0, MAX_TEXT),
    stack: fields.stack?.slice(0, MAX_STACK),
    text: isUtf8(bytes) ? bytes.toString('utf8', 0, MAX_TEXT) : undefined,
    tombstone: record === null || undefined,
  };
  const roomLeft = (): number => Math.floor(((maxBytes - SPARE_BYTES - Buffer.byteLength(toJson(letter))) * 3) / 4);
  // The largest parts go first, where even the rest of the letter would not fit.
  for (const part of ['headers', 'keyHex', 'key', 'stack', 'input', 'text'] as const) {
    if (roomLeft() >= 0) break;
    Object.assign(letter, { [part]: undefined, truncated: true });
  }
  const room = Math.max(0, roomLeft());
  return toJson({
    ...letter,
    bytes: bytes.toString('base64', 0, room),
    ...(bytes.length > room && { truncated: true }),
  });
}
