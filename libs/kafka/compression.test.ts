import { expect, test } from 'vitest';
import { CODECS, decompress } from './compression.js';

const MIB = 2 ** 20;

/** One block of 4 MiB: a literal, a match that repeats it, and the literals that a block must end in. */
function lz4Frame(blocks) {
  const extra = 4 * MIB - 6 - 19;
  const block = Buffer.from([
    0x1f,
    0x78,
    1,
    0,
    ...Array(Math.floor(extra / 255)).fill(255),
    extra % 255,
    0x50,
    ...Buffer.from('xxxxx'),
  ]);
  const size = Buffer.alloc(4);
  size.writeUInt32LE(block.length);
  return Buffer.concat([
    Buffer.from('04224d18607073', 'hex'),
    ...Array(blocks).fill([size, block]).flat(),
    Buffer.alloc(4),
  ]);
}

/** Blocks that each repeat one byte 128 KiB times. */
function zstdFrame(blocks) {
  const block = (last) => Buffer.from([2 + Number(last), 0, 0x10, 0x78]);
  return Buffer.concat([
    Buffer.from('28b52ffd0038', 'hex'),
    ...Array.from({ length: 32 * blocks }, (_, n) => block(n === 32 * blocks - 1)),
  ]);
}

test.each([
  ['lz4', lz4Frame],
  ['zstd', zstdFrame],
])('a %s batch is inflated, unless it would be over the limit', (codec, frame) => {
  expect(decompress(CODECS.indexOf(codec), frame(1)).equals(Buffer.alloc(4 * MIB, 'x'))).toBe(true);
  expect(() => decompress(CODECS.indexOf(codec), frame(129))).toThrow(/holds more than 512 MiB/);
});
