import { createReadStream, createWriteStream } from 'node:fs';
import { open, rename, stat } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { parse } from 'csv-parse';
import { fileFault } from '../../errors/job-error.js';
import { CsvEncoder, csvLine } from '../../formats/files/csv-output.js';
import { openSocket } from './open-input.js';

/** Collects lines, and writes them once for each batch. */
export class LineWriter {
  readonly #name: string;
  readonly #stream: Writable;
  readonly #before: (() => void) | undefined;
  #pending = '';

  /** `before` is called before each write. */
  constructor(name: string, stream: Writable, before?: () => void) {
    this.#before = before;
    this.#name = name;
    // Each write reports its own failure.
    this.#stream = stream === process.stdout ? stream : stream.on('error', () => {});
  }

  add(line: string): void {
    this.#pending += line;
  }

  /** Resolves when the lines have been taken, so a slow reader slows the job and not its memory. */
  async flush(): Promise<void> {
    const text = this.#pending;
    if (text === '') return;
    this.#pending = '';
    this.#before?.();
    const error = await new Promise((written) => this.#stream.write(text, written));
    if (error && this.#stream !== process.stdout) throw fileFault('write', this.#name, error);
  }

  async close(): Promise<void> {
    await this.flush();
    if (this.#stream !== process.stdout) await finished(this.#stream.end(), { readable: false });
  }
}

export interface FileOutput {
  write(json: string): void;
  flush(): Promise<void>;
  close(): Promise<void>;
}

/** A key and a value, each in JSON already, as a line of a file of records. */
export function keyedLine(key: string | null, value: string | null): string {
  return `{"key":${key},"value":${value}}`;
}

export function jsonLines(writer: LineWriter, prefix = ''): FileOutput {
  return {
    write: (json) => writer.add(`${prefix}${json}\n`),
    flush: () => writer.flush(),
    close: () => writer.close(),
  };
}

export async function openOutput(path: string): Promise<FileOutput> {
  if (path.startsWith('tcp://')) return jsonLines(new LineWriter(path, await openSocket(path)));
  const file = await open(path, 'w').catch((error) => Promise.reject(fileFault('write', path, error)));
  const writer = new LineWriter(path, file.createWriteStream());
  return /\.csv$/i.test(path) ? csvFile(path, writer) : jsonLines(writer);
}

function csvFile(path: string, writer: LineWriter): FileOutput {
  const encoder = new CsvEncoder();
  let headerWidth: number | undefined;
  return {
    write(json) {
      const row = encoder.row(json);
      if (headerWidth === undefined) writer.add(encoder.header());
      headerWidth ??= encoder.columns.length;
      writer.add(row);
    },
    flush: () => writer.flush(),
    async close() {
      await writer.close();
      if (encoder.columns.length > (headerWidth ?? Infinity) && (await stat(path)).isFile()) await widen(path, encoder);
    },
  };
}

/** Later records had fields that the first lacked, so the file is written again with a column for each. */
async function widen(path: string, encoder: CsvEncoder): Promise<void> {
  const wider = `${path}.${process.pid}.tmp`;
  async function* padded(rows: AsyncIterable<string[]>): AsyncIterable<string> {
    yield encoder.header();
    for await (const row of rows) yield csvLine(encoder.columns.map((_, at) => row[at] ?? ''));
  }
  await pipeline(
    createReadStream(path),
    parse({ from: 2, relax_column_count: true }),
    padded,
    createWriteStream(wider),
  );
  await rename(wider, path);
}
