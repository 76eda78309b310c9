import { createRequire } from 'node:module';
import zlib from 'node:zlib';
import { JobError } from '../errors/job-error.js';
import type { Compression } from '../ports/log.js';
import { ByteReader } from '../values/byte-reader.js';
import { ByteWriter } from '../values/byte-writer.js';
import { lz4Size, zstdSize } from './inflated-size.js';

/** By the number that a batch's attributes give. */
export const CODECS: readonly (Compression | undefined)[] = [undefined, 'gzip', 'snappy', 'lz4', 'zstd'];

export type Compressor = (bytes: Buffer) => Uint8Array;

const MAX_BATCH_BYTES = 512 * 1024 * 1024;
/** Java wraps snappy blocks in a framing of its own, and librdkafka writes one bare block. */
const XERIAL_HEADER = Buffer.from('82534e41505059000000000100000001', 'hex');
const XERIAL_BLOCK = 32 * 1024;

/** Each library is loaded when its codec is first met. */
const require = createRequire(import.meta.url);
const snappy = (): { compress: Compressor; uncompress(bytes: Buffer, limit: number): Buffer } => require('snappyjs');
const lz4 = (): typeof import('lz4-napi') => require('lz4-napi');
/** Node 20 has no zstd of its own. */
const nodeZstd = zlib as { zstdCompressSync?: Compressor; zstdDecompressSync?(bytes: Buffer, options: object): Buffer };

export function decompress(codec: number, bytes: Buffer): Buffer {
  const limit = { maxOutputLength: MAX_BATCH_BYTES };
  switch (CODECS[codec]) {
    case 'gzip':
      return limited(() => zlib.gunzipSync(bytes, limit));
    case 'snappy':
      return limited(() => unsnappy(bytes));
    case 'lz4':
      // Each byte gives at most 255, so a small batch needs no look.
      if (255 * bytes.length > MAX_BATCH_BYTES && lz4Size(bytes) > MAX_BATCH_BYTES) throw tooLarge();
      return lz4().decompressFrameSync(bytes);
    case 'zstd':
      if (nodeZstd.zstdDecompressSync) return limited(() => nodeZstd.zstdDecompressSync?.(bytes, limit) as Buffer);
      if (zstdSize(bytes) > MAX_BATCH_BYTES) throw tooLarge();
      return Buffer.from(require('fzstd').decompress(bytes));
    default:
      throw new JobError(`A batch is compressed with codec ${codec}, which Headrace does not know.`);
  }
}

function tooLarge(): JobError {
  return new JobError(
    `A compressed batch holds more than ${MAX_BATCH_BYTES / 2 ** 20} MiB, which is the limit. Have its producer write smaller batches.`,
  );
}

function limited(inflate: () => Buffer): Buffer {
  try {
    return inflate();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code === 'ERR_BUFFER_TOO_LARGE' || /is too big/.test(message) ? tooLarge() : error;
  }
}

function unsnappy(bytes: Buffer): Buffer {
  if (!bytes.subarray(0, 8).equals(XERIAL_HEADER.subarray(0, 8))) return snappy().uncompress(bytes, MAX_BATCH_BYTES);
  const blocks: Buffer[] = [];
  let room = MAX_BATCH_BYTES;
  for (const reader = new ByteReader(bytes, XERIAL_HEADER.length); reader.remaining > 0; ) {
    const block = snappy().uncompress(reader.raw(reader.int32()), room);
    room -= block.length;
    blocks.push(block);
  }
  return Buffer.concat(blocks);
}

let wasmZstd: Promise<Compressor> | undefined;

export async function compressor(codec: Compression): Promise<Compressor> {
  if (codec === 'gzip') return (bytes) => zlib.gzipSync(bytes);
  if (codec === 'lz4') return (bytes) => lz4().compressFrameSync(bytes);
  if (codec === 'snappy') return xerialSnappy;
  if (nodeZstd.zstdCompressSync) return (bytes) => (nodeZstd.zstdCompressSync as Compressor)(bytes);
  const zstd = require('@bokuweb/zstd-wasm');
  wasmZstd ??= zstd.init().then((): Compressor => (bytes) => zstd.compress(bytes, 3));
  return wasmZstd as Promise<Compressor>;
}

function xerialSnappy(bytes: Buffer): Buffer {
  const writer = new ByteWriter(bytes.length).raw(XERIAL_HEADER);
  for (let at = 0; at < bytes.length; at += XERIAL_BLOCK) {
    const block = snappy().compress(bytes.subarray(at, at + XERIAL_BLOCK));
    writer.int32(block.length).raw(block);
  }
  return writer.written();
}
