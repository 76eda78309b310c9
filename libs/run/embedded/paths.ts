import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { JobError } from '../../errors/job-error.js';
import { checkNames } from '../../plan/named.js';
import { type Plan, topicSources, writerNames } from '../../plan/plan.js';
import type { RunSettings } from '../settings.js';

/** Every source needs an input. Opening an output empties it, so it must not be an input, the job or another output. */
export function checkPaths(
  plan: Plan,
  { input = {}, output = {}, from, savepoint }: RunSettings,
  jobFile?: string,
): void {
  const sources = topicSources(plan).map(({ name }) => name);
  checkNames('input', Object.keys(input), sources);
  checkNames('output', Object.keys(output), [...plan.outputs, ...writerNames(plan)]);
  const missing = sources.find((name) => !Object.hasOwn(input, name));
  if (missing !== undefined)
    throw new JobError(`Say what ${missing} reads in the option input, or run on Kafka with kafka and redis.`);
  const used = [jobFile, ...Object.values(input)].filter((path) => typeof path === 'string');
  if ([...used, from].filter((path) => path === '-').length > 1)
    throw new JobError('Only one input can be standard input.');
  if (savepoint === '-') throw new JobError('--savepoint needs a file, since standard output has the results.');
  if (savepoint !== undefined) checkNotUsed('The savepoint', savepoint, used);
  used.push(...[from, savepoint].filter((path) => path !== undefined));
  for (const [name, path] of Object.entries(output)) {
    if (typeof path !== 'string') continue;
    checkNotUsed(`Output ${name}`, path, used);
    used.push(path);
  }
}

export function checkNotUsed(what: string, path: string, used: readonly string[]): void {
  const id = identity(path);
  if (id !== undefined && used.map(identity).includes(id))
    throw new JobError(`${what} would overwrite ${path}, which this run also reads or writes.`);
}

/** The same for any two paths to one file; undefined for what is not a file. */
function identity(path: string): string | undefined {
  if (path === '-' || path.startsWith('tcp://')) return undefined;
  if (!existsSync(path)) return resolve(path);
  const stats = statSync(path);
  return stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
}
