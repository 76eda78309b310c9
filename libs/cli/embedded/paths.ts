import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { JobError } from '../../errors/job-error.js';
import { topicSources } from '../../plan/plan.js';
import type { RunFlags } from '../flags.js';
import { checkNames, type LoadedJob } from '../load-job.js';
import { say } from '../terminal.js';

/** Where each input is read from: its `--input`, or else the sample beside the job. */
export function inputPaths({ plan, file }: LoadedJob, flags: RunFlags): Map<string, string> {
  const given = new Map(Object.entries(flags.input ?? {}));
  const names = topicSources(plan).map(({ name }) => name);
  checkNames('input', [...given.keys()], names);
  if ([...given.values(), flags.from].filter((path) => path === '-').length > 1)
    throw new JobError('Only one input can be standard input.');
  const sampleOf = (name: string): string => {
    const sample = ['csv', 'jsonl', 'records.jsonl']
      .map((extension) => join(dirname(file), 'sample', `${name}.${extension}`))
      .find(existsSync);
    if (sample === undefined)
      throw new JobError(
        `Say where to read ${name} with --input ${name}=PATH, or run on Kafka with --kafka and --redis.`,
      );
    if (given.size > 0) say(`Reading ${name} from its sample, ${sample}`);
    return sample;
  };
  return new Map(names.map((name) => [name, given.get(name) ?? sampleOf(name)]));
}

/** Opening an output empties it, so it must not be an input, the job or another output. */
export function outputPaths({ plan, file }: LoadedJob, flags: RunFlags, inputs: Iterable<string>): Map<string, string> {
  const paths = new Map(Object.entries(flags.output ?? {}));
  checkNames('output', [...paths.keys()], plan.outputs);
  const used = [file, ...inputs];
  if (flags.savepoint !== undefined) checkNotUsed('The savepoint', flags.savepoint, used);
  used.push(...[flags.from, flags.savepoint].filter((path) => path !== undefined));
  for (const [name, path] of paths) {
    checkNotUsed(`Output ${name}`, path, used);
    used.push(path);
  }
  return paths;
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
