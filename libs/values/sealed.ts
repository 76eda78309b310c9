/** Frames and rows are sealed alike: a format version, the content, and a CRC-32C of both. */
import { crc32c } from '@node-rs/crc32';
import { JobError, newerFormat } from '../errors/job-error.js';
import { copyWords, viewOf } from './byte-writer.js';
import { ValueReader } from './value-reader.js';
import type { ValueWriter } from './value-writer.js';

export const FORMAT_VERSION = 2;

export function beginSealed(writer: ValueWriter): ValueWriter {
  writer.restart();
  return writer.int8(FORMAT_VERSION);
}

/** The result is valid until the writer is used again. */
export function sealInPlace(writer: ValueWriter): Buffer {
  return writer.int32(crc32c(writer.written())).written();
}

/** Returns a copy, so the writer is free for the next message. */
export function seal(writer: ValueWriter): Buffer {
  const content = writer.written();
  const sealed = Buffer.allocUnsafe(content.length + 4);
  sealed.set(content);
  sealed.writeUInt32BE(crc32c(content), content.length);
  return sealed;
}

const BRIEF_BYTES = 4096;
const brief = Buffer.alloc(BRIEF_BYTES + 4);
const briefView = viewOf(brief);
/** Views of `brief` by length, since making one costs as much as a small row's checksum. */
const briefs: (Buffer | undefined)[] = Array.from({ length: brief.length + 1 });

function briefOf(length: number): Buffer {
  briefs[length] ??= brief.subarray(0, length);
  return briefs[length];
}

/** Seals up to 4 KiB that start with their version. The result is valid until the next call. */
export function sealBriefly(source: DataView, start: number, length: number): Buffer {
  const whole = length & ~3;
  copyWords(source, start, briefView, 0, whole);
  for (let at = whole; at < length; at++) brief[at] = source.getUint8(start + at);
  briefView.setUint32(length, crc32c(briefOf(length)));
  return briefOf(length + 4);
}

export function versionOf(sealed: Buffer): number {
  return sealed[0];
}

export function unseal(bytes: Buffer, what: string): ValueReader {
  const end = bytes.length - 4;
  if (end < 1 || crc32c(bytes.subarray(0, end)) !== bytes.readUInt32BE(end)) {
    throw new JobError(`${what} is damaged, or was not written by Headrace: its checksum does not match.`);
  }
  if (bytes[0] > FORMAT_VERSION) throw newerFormat(what, bytes[0], FORMAT_VERSION);
  return new ValueReader(bytes, 1, end);
}
