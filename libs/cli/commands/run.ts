import type { Command } from 'commander';
import { JobError } from '../../errors/job-error.js';
import { ERRORS, PARAMETERS, type RunFlags, SAVEPOINTS } from '../flags.js';

export async function run(job: string, flags: RunFlags, command: Command): Promise<void> {
  const typed = command.options.filter(
    (option) =>
      command.getOptionValueSource(option.attributeName()) === 'cli' &&
      ![ERRORS, SAVEPOINTS, PARAMETERS].includes(option.helpGroupHeading as string),
  );
  const forCluster = typed.find((option) => /^(Cluster|Security)/.test(option.helpGroupHeading ?? ''));
  const forFiles = typed.find((option) => !/^(Cluster|Security)/.test(option.helpGroupHeading ?? ''));
  // What is typed decides, so that HEADRACE_KAFKA in the shell does not get in the way of a run on files.
  const onKafka = flags.kafka !== undefined && (forFiles === undefined || forCluster !== undefined);
  if (flags.from === undefined && (flags.drop ?? flags.offsets) !== undefined)
    throw new JobError('--drop and --offsets go with --from. To change a deployed job, use headrace apply.');
  if (onKafka && flags.savepoint !== undefined)
    throw new JobError('--savepoint is for a run on files. Use headrace savepoint.');
  if (onKafka && forFiles)
    throw new JobError(`${forFiles.long} is for a run on files. With --kafka, use --topic, or headrace send and tail.`);
  if (!onKafka && forCluster)
    throw new JobError(`${forCluster.long} is for a run on Kafka. Add --kafka and --redis, or leave it out.`);
  if (onKafka) await (await import('../cluster/run-cluster.js')).runCluster(job, flags);
  else if (flags.watch) await (await import('../watch.js')).watch(job, flags);
  else await (await import('../run-files.js')).runFiles(job, flags);
}
