/** How large compressed bytes can get, from their headers, for the decoders that take no limit. */
import { ByteReader } from '../values/byte-reader.js';

const ZSTD_MAGIC = 0xfd2fb528;
const ZSTD_BLOCK = 128 * 1024;

function littleEndian(reader: ByteReader, bytes: number): number {
  let value = 0;
  for (let i = 0; i < bytes; i++) value += reader.uint8() * 256 ** i;
  return value;
}

/** The exact size of LZ4 frames. */
export function lz4Size(bytes: Buffer): number {
  const reader = new ByteReader(bytes);
  let size = 0;
  while (reader.remaining > 0) {
    reader.skip(4);
    const flags = reader.uint8();
    reader.skip(2 + (flags & 8 ? 8 : 0) + (flags & 1 ? 4 : 0));
    for (let header = littleEndian(reader, 4); header !== 0; header = littleEndian(reader, 4)) {
      const block = reader.raw(header % 2 ** 31);
      size += header >= 2 ** 31 ? block.length : lz4BlockSize(new ByteReader(block));
      reader.skip(flags & 16 ? 4 : 0);
    }
    reader.skip(flags & 4 ? 4 : 0);
  }
  return size;
}

function lz4BlockSize(block: ByteReader): number {
  const extended = (start: number): number => {
    let length = start;
    for (let more = start === 15 ? 255 : 0; more === 255; length += more) more = block.uint8();
    return length;
  };
  let size = 0;
  while (block.remaining > 0) {
    const token = block.uint8();
    const literals = extended(token >> 4);
    block.skip(literals);
    size += literals;
    if (block.remaining === 0) break;
    block.skip(2);
    size += 4 + extended(token & 15);
  }
  return size;
}

/** At most the size of zstd frames, or of the buffers that their headers ask for. */
export function zstdSize(bytes: Buffer): number {
  const reader = new ByteReader(bytes);
  let size = 0;
  while (reader.remaining > 0) {
    if (littleEndian(reader, 4) !== ZSTD_MAGIC) {
      reader.skip(littleEndian(reader, 4));
      continue;
    }
    const flags = reader.uint8();
    const single = (flags & 32) !== 0;
    const window = single ? 0 : 2 ** (10 + (reader.uint8() >> 3));
    reader.skip([0, 1, 2, 4][flags & 3]);
    const declared = littleEndian(reader, [Number(single), 2, 4, 8][flags >> 6]);
    let blocks = 0;
    for (let last = false; !last; ) {
      const header = littleEndian(reader, 3);
      const [type, length] = [(header >> 1) & 3, header >> 3];
      last = (header & 1) === 1;
      blocks += type === 2 ? ZSTD_BLOCK : length;
      reader.skip(type === 1 ? 1 : length);
    }
    reader.skip(flags & 4 ? 4 : 0);
    size += Math.max(declared, window, blocks);
  }
  return size;
}
