import { type GivenRecord, givenRecord } from '../formats/given-record.js';
import { parseJson } from '../formats/json.js';
import { exactly } from '../formats/wide.js';
import { type DeadLetter, MAX_TEXT } from '../runtime/source/dead-letter.js';

type Mended = DeadLetter & { value?: unknown; valueHex?: string };

/** Reads the letters of `stage`. In a source, several calls can fail for one record, which is still sent only once. */
export function letterReader(stage: string, isSource: boolean): (line: unknown) => GivenRecord | undefined {
  const sent = new Set<string>();
  return (line) => {
    const record = mendedRecord(line, stage, isSource);
    if (record === undefined || !isSource) return record;
    const { origin, call } = line as Mended;
    if (call === undefined) return record;
    if (sent.has(origin)) return undefined;
    sent.add(origin);
    return record;
  };
}

/**
 * The record in a dead letter of `stage`, or undefined for another's. It is mended by editing `text`, or by adding a
 * `value`. Only a source's letters have the key, headers and timestamp of a Kafka record.
 */
function mendedRecord(line: unknown, stage: string, isSource: boolean): GivenRecord | undefined {
  const letter = line as Mended | null;
  if (typeof letter?.source !== 'string' || typeof letter.bytes !== 'string')
    throw new Error('it is not a dead letter');
  if (letter.source !== stage) return undefined;
  const { key, keyHex, headers, timestamp, value, valueHex } = letter;
  const around = isSource && { key: typeof key === 'string' ? Buffer.from(key) : key, keyHex, headers, timestamp };
  if (value !== undefined || valueHex !== undefined) return givenRecord({ ...around, value, valueHex });
  if (!isSource && !/record|input/.test(letter.call ?? ''))
    throw new Error(`it is about a ${letter.call}, not a record. Add the value to send`);
  const bytes = bytesOf(letter);
  return givenRecord({ ...around, value: isSource ? bytes : exactly(parseJson(String(bytes))) });
}

function bytesOf({ bytes: encoded, text, truncated, tombstone }: Mended): Buffer | null {
  const bytes = Buffer.from(encoded, 'base64');
  const edited = text !== undefined && text !== bytes.toString('utf8', 0, MAX_TEXT);
  if (truncated || (edited && bytes.length > MAX_TEXT))
    throw new Error(`${truncated ? 'it' : 'its text'} holds only the start of the record. Add all of it as value`);
  return edited ? Buffer.from(text) : tombstone ? null : bytes;
}
