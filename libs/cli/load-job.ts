import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Job } from '../api/job.js';
import type { JobOptions } from '../api/on-error.js';
import { JobError, messageOf } from '../errors/job-error.js';
import type { Plan, Stage } from '../plan/plan.js';
import { planJob } from '../plan/planner.js';

const JOB_FILES = ['job.ts', 'job.mts', 'job.cts', 'job.js', 'job.mjs', 'job.cjs'];

export interface LoadedJob {
  readonly plan: Plan;
  readonly file: string;
}

export async function loadJob(path: string, flags?: JobOptions): Promise<LoadedJob> {
  if (!existsSync(path)) throw new JobError(`There is no job file or folder at ${path}.`);
  const file = statSync(path).isDirectory() ? JOB_FILES.map((name) => join(path, name)).find(existsSync) : path;
  if (file === undefined) throw new JobError(`The folder ${path} has no job.ts or job.js.`);
  let exported: { default?: unknown };
  try {
    if (/\.[cm]?tsx?$/.test(file)) await enableTypeScript(resolve(file));
    exported = await import(pathToFileURL(resolve(file)).href);
  } catch (error) {
    const hint = /Cannot find (package|module) '[^./]/.test(messageOf(error))
      ? "\nInstall it in the job's project."
      : '';
    throw new JobError(`Cannot load ${file}: ${messageOf(error).replace(/\nRequire stack:.*/s, '')}${hint}`, {
      cause: error,
    });
  }
  // In a CommonJS project, `export default` arrives one level down.
  const job = [exported.default, (exported.default as typeof exported | undefined)?.default].find(
    (value) => (value as Job | undefined)?.graph,
  );
  if (job === undefined)
    throw new JobError(`${file} exports no job. Write: export default defineJob(name, (job) => { ... })`);
  return { plan: planJob(job as Job, flags), file };
}

async function enableTypeScript(file: string): Promise<void> {
  // By itself, tsx would look in the working folder.
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, 'tsconfig.json'))) process.env.TSX_TSCONFIG_PATH ??= join(folder, 'tsconfig.json');
  }
  const [esm, cjs] = await Promise.all([import('tsx/esm/api'), import('tsx/cjs/api')]);
  esm.register();
  cjs.register();
}

export function checkNames(what: string, given: readonly string[], known: readonly string[]): void {
  const wrong = given.find((name) => !known.includes(name));
  if (wrong !== undefined)
    throw new JobError(`The job has no ${what} named ${wrong}. It has: ${known.join(', ') || 'none'}.`);
}

export function stageNamed(plan: Plan, name: string): Stage {
  checkNames(
    'stage',
    [name],
    plan.stages.map((stage) => stage.name),
  );
  return plan.stages.find((stage) => stage.name === name) as Stage;
}

/** The partition counts that `--scale` gives. */
export function stageCounts(plan: Plan, scale: Readonly<Record<string, string>> = {}): Map<string, number> {
  const counts = new Map(Object.entries(scale).map(([name, text]) => [stageNamed(plan, name).name, Number(text)]));
  if ([...counts.values()].some((count) => !(Number.isInteger(count) && count > 0)))
    throw new JobError("A stage's count must be a whole number from 1.");
  return counts;
}
