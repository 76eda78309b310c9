/** Reads what `--from` and the flags that go with it name. */

import { createReadStream, createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileFault, JobError } from '../../errors/job-error.js';
import { checkNames } from '../../plan/named.js';
import { type Plan, topicSources } from '../../plan/plan.js';
import type { Progress } from '../../runtime/admin/retrying.js';
import type { LayoutStore } from '../../runtime/layout/layout-store.js';
import type { StartOptions } from '../../runtime/layout/prepare.js';
import type { Site } from '../../runtime/layout/site.js';
import type { SavedJob } from '../../runtime/savepoint/saved-job.js';
import { savepointFile } from '../../runtime/savepoint/savepoint-file.js';
import { Savepoint } from '../../runtime/savepoint/savepoint-reader.js';
import { type FromOptions, needsStart, startFrom } from '../../runtime/savepoint/start-from.js';
import { showTime } from '../../time/show-time.js';
import type { FromSettings, RunSettings } from '../settings.js';
import type { Surroundings } from '../surroundings.js';

/** It is checked before it is used, so what comes through a pipe is put in a temporary file. */
export async function openSavepoint(path: string): Promise<Savepoint> {
  const stats =
    path === '-' ? undefined : await stat(path).catch((error) => Promise.reject(fileFault('read', path, error)));
  if (stats?.isDirectory()) throw new JobError(`${path} is a folder. Name one savepoint in it.`);
  if (stats?.isFile()) return Savepoint.open(savepointFile(path));
  const folder = mkdtempSync(join(tmpdir(), 'headrace-'));
  const copy = join(folder, 'savepoint');
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  await pipeline(stats ? createReadStream(path) : process.stdin, createWriteStream(copy)).catch((error) =>
    Promise.reject(fileFault('write', copy, error)),
  );
  return Savepoint.open(savepointFile(copy, stats ? path : 'on standard input'));
}

export function fromOptions(plan: Plan, { drop, offsets = {} }: FromSettings, start: StartOptions): FromOptions {
  checkNames(
    'input',
    Object.keys(offsets),
    topicSources(plan).map(({ name }) => name),
  );
  const given = Object.entries(offsets).map(([source, text]): [string, Map<number, number>] => {
    const pairs = text.split(',').map((pair) => pair.split(':').map(Number) as [number, number]);
    if (/^\d{1,9}:\d{1,15}(,\d{1,9}:\d{1,15})*$/.test(text) && new Map(pairs).size === pairs.length)
      return [source, new Map(pairs)];
    throw new JobError(`--offsets takes each partition once, with its offset, as in ${source}=0:1200,1:1350.`);
  });
  return { ...start, drop, offsets: new Map(given) };
}

/** Returns what it has started from. It does nothing without `--from`, or if the app exists. */
export async function startFromSettings(
  site: Site,
  layouts: LayoutStore,
  settings: RunSettings,
  start: StartOptions,
  { logger, commandWith }: Surroundings,
): Promise<SavedJob | undefined> {
  const progress: Progress = site.local ? () => {} : (line) => logger.info(line);
  if (settings.from === undefined) return undefined;
  if (!(await needsStart(layouts))) {
    logger.warn(
      `App ${site.app} exists and goes on from where it is, so --from has no effect. To fork it, give another --app.`,
    );
    return undefined;
  }
  const savepoint = await openSavepoint(settings.from);
  const applyCommand = commandWith && ((drop: readonly string[]): string => commandWith(drop, true));
  await startFrom({ ...site, applyCommand }, layouts, savepoint, fromOptions(site.plan, settings, start), progress);
  progress(`Started from the savepoint of ${savepoint.job.app} that was taken at ${showTime(savepoint.job.takenAt)}`);
  return savepoint.job;
}
