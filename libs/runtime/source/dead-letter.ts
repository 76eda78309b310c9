import { isUtf8 } from 'node:buffer';

/** A record that could not be used, as it is written to the `dead-letters` output. */
export interface DeadLetter {
  /** The name of the source that read it. */
  source: string;
  /** Its topic, partition and offset, or its file and line. */
  origin: string;
  reason: string;
  /** The record as it arrived, in base64. */
  bytes: string;
  /** The start of the record, if it is UTF-8. */
  text?: string;
  /** Present if the record was too large for the topic, so that `bytes` holds only its start. */
  truncated?: true;
}

const MAX_TEXT = 1000;
/** Room for the other fields, even if every character of them needs an escape. */
const OTHER_BYTES = 16 * MAX_TEXT;

export function deadLetter(
  source: string,
  origin: string,
  reason: string,
  bytes: Buffer,
  maxRecordBytes: number,
): DeadLetter {
  const room = Math.max(0, Math.floor(((maxRecordBytes - OTHER_BYTES) * 3) / 4));
  return {
    source,
    origin,
    reason: reason.slice(0, MAX_TEXT),
    ...(isUtf8(bytes) && { text: bytes.toString('utf8', 0, MAX_TEXT) }),
    bytes: bytes.toString('base64', 0, room),
    ...(bytes.length > room && { truncated: true }),
  };
}
