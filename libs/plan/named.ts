import { JobError } from '../errors/job-error.js';
import type { Plan, Stage } from './plan.js';

export function checkNames(what: string, given: readonly string[], known: readonly string[]): void {
  const wrong = given.find((name) => !known.includes(name));
  if (wrong !== undefined)
    throw new JobError(`The job has no ${what} named ${wrong}. It has: ${known.join(', ') || 'none'}.`);
}

export function stageNamed({ stages }: Plan, name: string): Stage {
  checkNames(
    'stage',
    [name],
    stages.map((stage) => stage.name),
  );
  return stages.find((stage) => stage.name === name) as Stage;
}
