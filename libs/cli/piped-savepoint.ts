import { JobError } from '../errors/job-error.js';
import type { SavepointOutput } from '../run/savepoints/savepoint-output.js';
import { say } from './terminal.js';

/** Call before the job is loaded, since what that prints must not get into the savepoint. */
export function toStandardOutput(): SavepointOutput {
  const { stdout, stderr } = process;
  if (stdout.isTTY) throw new JobError('A savepoint is not text. Name a file, or send standard output to one.');
  const write = stdout.write.bind(stdout);
  stdout.write = stderr.write.bind(stderr);
  stdout.prependListener('error', (error) => {
    say(`headrace: the savepoint was not finished: ${error.message}`);
    process.exit(1);
  });
  return {
    name: 'standard output',
    write: (bytes) => new Promise((written) => write(bytes, () => written())),
    close: async () => {},
  };
}
