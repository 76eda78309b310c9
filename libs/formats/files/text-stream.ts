/** Turns a file's bytes into text: unpacks gzip, and finds the encoding. */

import { isAscii, isUtf8 } from 'node:buffer';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { JobError } from '../../errors/job-error.js';
import type { FileContext } from './file-row.js';
import { looksWestern } from './western-text.js';

type Chunks = AsyncIterable<Buffer>;

/**
 * A byte that is not valid in its place is kept as the lone surrogate `ESCAPE + byte`, so its row can be rejected with
 * its bytes.
 */
const ESCAPE = 0xdc00;

export async function* textOf(bytes: Chunks, context: FileContext): AsyncIterable<string> {
  let [head, chunks] = await peek(bytes, context.live ? 1 : 4);
  if (head[0] === 0x1f && head[1] === 0x8b)
    [head, chunks] = await peek(
      pipeline(Readable.from(chunks), createGunzip(), () => {}),
      4,
    );
  if (head.toString('latin1', 0, 4) === 'PK\x03\x04')
    throw new JobError(`${context.name} is a zip archive or a spreadsheet. Save it as CSV.`);
  const encoding = markedEncoding(head) ?? context.options.encoding;
  if (encoding === undefined || /^utf-?8$/i.test(encoding)) {
    yield* utf8OrWindows1252(chunks, context, encoding !== undefined);
    return;
  }
  const iconv = (await import('iconv-lite')).default;
  if (!iconv.encodingExists(encoding))
    throw new JobError(`There is no encoding named ${encoding}. Try one such as gbk, shift_jis or windows-1251.`);
  const decoder = iconv.getDecoder(encoding);
  // iconv puts a replacement character for what it cannot decode. Unicode text may hold real ones.
  const marked = (text: string): string =>
    /^utf/i.test(encoding) ? text : text.replaceAll('\uFFFD', String.fromCharCode(ESCAPE + 0x3f));
  for await (const chunk of chunks) yield marked(decoder.write(chunk));
  yield marked(decoder.end() ?? '');
}

/** The bytes of a row that has escapes in it. */
export function bytesOfText(text: string): Buffer {
  const isEscape = (character: string): boolean =>
    !character.isWellFormed() && character.charCodeAt(0) >> 8 === ESCAPE >> 8;
  if (text.isWellFormed()) return Buffer.from(text);
  return Buffer.concat(
    [...text].map((character) => (isEscape(character) ? Buffer.of(character.charCodeAt(0)) : Buffer.from(character))),
  );
}

async function peek(source: Chunks, least: number): Promise<[Buffer, Chunks]> {
  const iterator = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  for (let next: IteratorResult<Buffer> | undefined; head.length < least && !next?.done; ) {
    next = await iterator.next();
    if (!next.done) head = Buffer.concat([head, next.value]);
  }
  async function* all(): Chunks {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, all()];
}

function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (start === 'fffe0000' || start === '0000feff') return 'utf-32';
  if (start.startsWith('fffe') || /^(?!00)..00(?!00)..00/.test(start)) return 'utf-16le';
  return start.startsWith('feff') || /^00(?!00)..00(?!00)../.test(start) ? 'utf-16be' : undefined;
}

/** The first text that is not ASCII decides. In a UTF-8 file, later bad bytes spoil only their own rows. */
async function* utf8OrWindows1252(chunks: Chunks, context: FileContext, certain: boolean): AsyncIterable<string> {
  let decode: ((bytes: Buffer) => string) | undefined = certain ? escapingUtf8 : undefined;
  let first = true;
  for await (const bytes of wholeCharacters(chunks)) {
    if (decode === undefined && !isAscii(bytes)) decode = await chooseDecoder(bytes, context);
    const text = (decode ?? escapingUtf8)(bytes);
    yield first ? text.replace(/^\uFEFF/, '') : text;
    first &&= text === '';
  }
}

/** Holds back a last character that may go on in the next chunk. */
async function* wholeCharacters(chunks: Chunks): Chunks {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = rest.length === 0 ? chunk : Buffer.concat([rest, chunk]);
    const cut = bytes.findLastIndex((byte) => byte < 0x80 || byte >= 0xc0);
    const end = bytes[cut] >= 0xc0 ? cut : bytes.length;
    yield bytes.subarray(0, end);
    rest = bytes.subarray(end);
  }
  yield rest;
}

async function chooseDecoder(bytes: Buffer, context: FileContext): Promise<(bytes: Buffer) => string> {
  const runs = (bytes.toString('latin1').match(/[\x80-\xff]+/g) ?? []).map((run) => Buffer.from(run, 'latin1'));
  const bad = runs.filter((run) => !isUtf8(run));
  if (context.live || bad.length * 2 <= runs.length) return escapingUtf8;
  const iconv = (await import('iconv-lite')).default;
  if (!looksWestern(iconv.decode(bytes, 'windows-1252'))) {
    throw new JobError(
      `${context.name} is not UTF-8, and does not look like Windows-1252. Name its encoding, for example --encoding gbk or --encoding shift_jis.`,
    );
  }
  context.warn(
    `${context.name} is not UTF-8, so it is read as Windows-1252. If it is something else, name it with --encoding.`,
  );
  return (more) => iconv.decode(more, 'windows-1252');
}

function escapingUtf8(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(/[\x80-\xff]+/g, (run) => {
    const own = Buffer.from(run, 'latin1');
    return isUtf8(own) ? own.toString() : Array.from(own, (byte) => String.fromCharCode(ESCAPE + byte)).join('');
  });
}
