import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { connect, type Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { fileFault, JobError, messageOf } from '../../errors/job-error.js';
import { shapeOfSchema } from '../../formats/columns.js';
import type { Conventions } from '../../formats/conventions.js';
import type { FileRow } from '../../formats/files/file-row.js';
import { type RecordOf, readRows } from '../../formats/files/read-rows.js';
import { givenRecord } from '../../formats/given-record.js';
import { type Stage, topicOrigin } from '../../plan/plan.js';
import type { Logger } from '../../ports/logger.js';
import { address } from '../setting-values.js';
import type { InputSettings } from '../settings.js';
import { RowTrial } from './row-trial.js';

/** A file, standard input or a socket, as records for one source. */
export interface OpenInput {
  readonly name: string;
  /** True if its lines come as someone types or sends them. */
  readonly live: boolean;
  readonly rows: AsyncIterable<FileRow[]>;
  /** How much of a file has been read, from 0 to 1. */
  progress(): number | undefined;
  /** True while it has had nothing at all, not even a header. */
  blank(): boolean;
  readonly conventions: Conventions;
  readonly trial: RowTrial;
  close(): void;
}

const RECORDS_FILE = /\.records\.jsonl(\.gz)?$/;

export async function openSocket(path: string): Promise<Socket> {
  try {
    const socket = connect(address(path.slice('tcp://'.length)));
    await once(socket, 'connect');
    return socket;
  } catch (error) {
    throw new JobError(
      `Cannot connect to ${path}: ${messageOf(error) || 'refused'}. Something must be listening there, such as nc -lk.`,
    );
  }
}

/** `recordOf` reads each value of JSON as a whole record. By default, the options or the file's name say if it is one. */
export async function openInput(
  stage: Stage,
  path: string,
  options: InputSettings,
  { warn }: Logger,
  recordOf?: RecordOf,
): Promise<OpenInput> {
  const name = path === '-' ? 'standard input' : path;
  const live = path.startsWith('tcp://') || (path === '-' && process.stdin.isTTY === true);
  const { bytes, progress } = await openBytes(path);
  const { decimal, dateOrder, timeZone } = options;
  const conventions = { decimal, dateOrder, timeZone };
  const trial = new RowTrial(stage, conventions, warn);
  const shape = shapeOfSchema(stage.source?.schema);
  const context = { name, live, options, shape, conventions, ...trial.forReader, warn };
  const { format, select } = topicOrigin(stage);
  const named = path.match(RECORDS_FILE) && givenRecord;
  // With `select`, the format is that of one part of the record, and a row may be what `select` would have built.
  const reading = recordOf ?? (options.records ? givenRecord : named) ?? (select ? 'json' : format);
  let blank = true;
  async function* watched(): AsyncIterable<Buffer> {
    for await (const chunk of bytes) {
      blank &&= !/[!-~]/.test(chunk.toString('latin1'));
      yield chunk;
    }
  }
  const close = (): void => void (bytes !== process.stdin && bytes.destroy());
  return {
    name,
    live,
    progress,
    conventions,
    trial,
    close,
    blank: () => blank,
    rows: readRows(watched(), reading, context),
  };
}

async function openBytes(path: string): Promise<{ bytes: Readable; progress(): number | undefined }> {
  if (path === '-' || path.startsWith('tcp://'))
    return { bytes: path === '-' ? process.stdin : await openSocket(path), progress: () => undefined };
  try {
    const file = await open(path);
    const stats = await file.stat();
    if (stats.isDirectory()) throw await file.close().then(() => new Error('it is a folder'));
    const bytes = file.createReadStream({ highWaterMark: 256 * 1024 });
    return { bytes, progress: () => (stats.size > 0 ? bytes.bytesRead / stats.size : undefined) };
  } catch (error) {
    throw fileFault('read', path, error);
  }
}
