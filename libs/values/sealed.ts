/** Frames and rows are sealed alike: a format version, the content, and a CRC-32C of both. */
import { crc32c } from '@node-rs/crc32';
import { JobError, newerFormat } from '../errors/job-error.js';
import { ValueReader } from './value-reader.js';
import type { ValueWriter } from './value-writer.js';

const FORMAT_VERSION = 2;

export function beginSealed(writer: ValueWriter): ValueWriter {
  writer.restart();
  return writer.int8(FORMAT_VERSION);
}

/** Returns a copy, so the writer is free for the next message. */
export function seal(writer: ValueWriter): Buffer {
  const content = writer.written();
  const sealed = Buffer.allocUnsafe(content.length + 4);
  sealed.set(content);
  sealed.writeUInt32BE(crc32c(content), content.length);
  return sealed;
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
