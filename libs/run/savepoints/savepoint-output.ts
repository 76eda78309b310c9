/** Where a savepoint is written. A file gets its name only when it is whole. */

import { type FileHandle, open, readdir, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { fileFault, JobError } from '../../errors/job-error.js';
import type { Logger } from '../../ports/logger.js';
import { randomId } from '../../runtime/layout/names.js';
import { MAGIC } from '../../runtime/savepoint/format.js';
import type { SavepointTarget } from '../../runtime/savepoint/take-savepoint.js';

export interface SavepointOutput extends SavepointTarget {
  readonly name: string;
  /** Removes a file that was not finished. */
  close(): Promise<void>;
}

const TIME = /^-\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d\.\d{3}Z\.savepoint$/;
const ABANDONED_MS = 6 * 3_600_000;
const PARTIAL = /\.[\da-f]{12}\.partial$/;

/** In a folder, the file is named for the app and the time, and only the last `keep` such files stay. */
export async function toPath(path: string, app: string, logger: Logger, keep?: number): Promise<SavepointOutput> {
  const stats = await stat(path).catch(() => undefined);
  if (stats?.isDirectory()) {
    const name = `${app}-${new Date().toISOString().replaceAll(':', '-')}.savepoint`;
    return toFile(
      join(path, name),
      logger,
      (other) => other.startsWith(app) && TIME.test(other.slice(app.length)),
      keep,
    );
  }
  if (keep !== undefined || path.endsWith('/')) throw new JobError(`There is no folder at ${path}.`);
  if (stats?.isFile()) await checkIsSavepoint(path);
  if (stats === undefined || stats.isFile()) return toFile(path, logger, (other) => other === basename(path));
  const pipe = await writing(path, open(path, 'w'));
  return { name: path, write: (bytes) => writing(path, pipe.writeFile(bytes)), close: () => pipe.close() };
}

/** `isKin` tells the names of earlier savepoints that this one follows. */
async function toFile(
  path: string,
  logger: Logger,
  isKin: (name: string) => boolean,
  keep = Infinity,
): Promise<SavepointOutput> {
  const folder = dirname(path);
  const partial = `${path}.${randomId()}.partial`;
  let file: FileHandle = await writing(path, open(partial, 'w'));
  return {
    name: path,
    write: (bytes) => writing(path, file.writeFile(bytes)),
    async restart() {
      await file.close();
      file = await writing(path, open(partial, 'w'));
    },
    async finish() {
      await writing(
        path,
        file.sync().then(() => rename(partial, path)),
      );
      const names = (await readdir(folder).catch(() => [])).sort();
      const killed = await abandoned(
        folder,
        names.filter((name) => PARTIAL.test(name) && isKin(name.replace(PARTIAL, ''))),
      );
      const older = names.filter((name) => isKin(name) && name !== basename(path));
      for (const name of [...killed, ...older.slice(0, Math.max(0, older.length + 1 - keep))])
        await rm(join(folder, name)).catch((error) => logger.warn(fileFault('remove', name, error).message));
    },
    async close() {
      await file.close();
      await rm(partial, { force: true });
    },
  };
}

/** A newer one may belong to a command that is waiting for its turn. */
async function abandoned(folder: string, partials: readonly string[]): Promise<string[]> {
  const stats = await Promise.all(partials.map((name) => stat(join(folder, name)).catch(() => undefined)));
  return partials.filter((_, at) => (stats[at]?.mtimeMs ?? Infinity) < Date.now() - ABANDONED_MS);
}

async function checkIsSavepoint(path: string): Promise<void> {
  const file = await writing(path, open(path));
  const { buffer, bytesRead } = await file.read({ length: MAGIC.length }).finally(() => file.close());
  if (!buffer.subarray(0, bytesRead).equals(MAGIC.subarray(0, bytesRead)))
    throw new JobError(`${path} is not a savepoint, and would be overwritten. Remove it, or name another file.`);
}

function writing<T>(path: string, action: Promise<T>): Promise<T> {
  return action.catch((error) => Promise.reject(fileFault('write', path, error)));
}
