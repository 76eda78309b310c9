/** The field types of Kafka's protocol. Newer versions of a request use compact ones, and end each part in tags. */
import type { ByteReader } from '../../values/byte-reader.js';
import type { ByteWriter } from '../../values/byte-writer.js';

export function writeString(writer: ByteWriter, text: string): ByteWriter {
  return writer.int16(Buffer.byteLength(text)).utf8(text);
}

export function writeCompactString(writer: ByteWriter, text: string): ByteWriter {
  return writer.varint(Buffer.byteLength(text) + 1).utf8(text);
}

export function readString(reader: ByteReader): string | null {
  const length = reader.int16();
  return length < 0 ? null : reader.text(length);
}

/** Of a compact array or string. Null counts as empty. */
export function readCount(reader: ByteReader): number {
  return Math.max(0, reader.varint() - 1);
}

export function skipTags(reader: ByteReader): void {
  repeat(reader.varint(), () => [reader.varint(), reader.skip(reader.varint())]);
}

export function repeat<T>(count: number, read: () => T): T[] {
  const items: T[] = [];
  for (let i = 0; i < count; i++) items.push(read());
  return items;
}
