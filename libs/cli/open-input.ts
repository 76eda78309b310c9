import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { connect, type Socket } from 'node:net';
import type { SourceSpec, TopicOrigin } from '../api/specs.js';
import { JobError, messageOf } from '../errors/job-error.js';
import { toTimestamp } from '../errors/user-results.js';
import { shapeOfSchema } from '../formats/columns.js';
import type { FileOptions, FileRow } from '../formats/files/file-row.js';
import { readRows } from '../formats/files/read-rows.js';
import type { Stage } from '../plan/plan.js';
import { validate } from '../runtime/source/validate.js';
import { address } from './flags.js';
import { plainLogger } from './terminal.js';

/** A file, standard input or a socket, as records for one source. */
export interface OpenInput {
  readonly name: string;
  /** True if its lines come as someone types or sends them. */
  readonly live: boolean;
  readonly rows: AsyncIterable<FileRow[]>;
  /** How much of a file has been read, from 0 to 1. */
  progress(): number | undefined;
}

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

export function fileFault(action: string, path: string, error: unknown): JobError {
  return new JobError(`Cannot ${action} ${path}: ${messageOf(error).replace(/^\w+: |, \w+ '.*'$/g, '')}`);
}

export async function openInput(stage: Stage, path: string, options: FileOptions): Promise<OpenInput> {
  const { schema, time, origin } = stage.source as SourceSpec;
  const name = path === '-' ? 'standard input' : path;
  const live = path.startsWith('tcp://') || (path === '-' && process.stdin.isTTY === true);
  const { bytes, progress } = await openBytes(path);
  const timestampOf = (value: unknown): number => {
    try {
      return toTimestamp(time?.timestamp(schema ? validate(stage.name, schema['~standard'], value) : value));
    } catch {
      return Number.NaN;
    }
  };
  const context = { name, live, options, shape: shapeOfSchema(schema), timestampOf, warn: plainLogger.warn };
  // With `select`, the format is that of one part of the record, and a file holds what `select` would have built.
  const { format, select } = origin as TopicOrigin;
  return { name, live, progress, rows: readRows(bytes, select ? 'json' : format, context) };
}

async function openBytes(path: string): Promise<{ bytes: AsyncIterable<Buffer>; progress(): number | undefined }> {
  if (path === '-' || path.startsWith('tcp://'))
    return { bytes: path === '-' ? process.stdin : await openSocket(path), progress: () => undefined };
  try {
    const file = await open(path);
    const stats = await file.stat();
    if (stats.isDirectory()) throw new Error('it is a folder');
    const bytes = file.createReadStream({ highWaterMark: 256 * 1024 });
    return { bytes, progress: () => (stats.size > 0 ? bytes.bytesRead / stats.size : undefined) };
  } catch (error) {
    throw fileFault('read', path, error);
  }
}
