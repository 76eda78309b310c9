import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { JobError } from '../errors/job-error.js';
import { checkNames } from '../plan/named.js';
import { topicSources } from '../plan/plan.js';
import { EmbeddedRunner } from '../run/embedded/embedded-runner.js';
import type { RunFlags } from './flags.js';
import { type LoadedJob, loadJob } from './load-job.js';
import { terminal } from './surroundings.js';
import { say, stopSignal } from './terminal.js';
import { tellWatcher } from './watch.js';

export async function runFiles(path: string, flags: RunFlags): Promise<void> {
  const stop = stopSignal();
  const loaded = await loadJob(path, flags, tellWatcher);
  const input = withSamples(loaded, flags);
  for (const file of Object.values(input)) if (typeof file === 'string') tellWatcher?.(file);
  const runner = new EmbeddedRunner(loaded.plan, { ...flags, input }, terminal(), loaded.file);
  try {
    await runner.start(stop);
    await runner.run(stop);
  } finally {
    await runner.close();
  }
}

/** Where each input is read from: its `--input`, or else the sample beside the job. A sample is never added to a savepoint. */
function withSamples({ plan, file }: LoadedJob, { input = {}, from }: RunFlags): Record<string, string | never[]> {
  const given = new Map(Object.entries(input));
  const names = topicSources(plan).map(({ name }) => name);
  checkNames('input', [...given.keys()], names);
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
  return Object.fromEntries(names.map((name) => [name, given.get(name) ?? (from === undefined ? sampleOf(name) : [])]));
}
