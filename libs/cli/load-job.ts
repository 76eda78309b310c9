import { existsSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Job } from '../api/job.js';
import { JobError, messageOf } from '../errors/job-error.js';
import { isSameParameter, withParameters } from '../formats/parameters.js';
import { stageNamed } from '../plan/named.js';
import type { Plan } from '../plan/plan.js';
import { planJob } from '../plan/planner.js';
import type { JobFlags } from './flags.js';

const require = createRequire(import.meta.url);
const JOB_FILES = ['job.ts', 'job.mts', 'job.cts', 'job.js', 'job.mjs', 'job.cjs'];

export interface LoadedJob {
  readonly plan: Plan;
  readonly file: string;
}

/** `read` hears of each file of the job. */
export async function loadJob(path: string, flags: JobFlags, read?: (file: string) => void): Promise<LoadedJob> {
  if (!existsSync(path)) throw new JobError(`There is no job file or folder at ${path}.`);
  const file = statSync(path).isDirectory() ? JOB_FILES.map((name) => join(path, name)).find(existsSync) : path;
  if (file === undefined) throw new JobError(`The folder ${path} has no job.ts or job.js.`);
  let exported: { default?: unknown };
  try {
    read?.(file);
    if (read !== undefined || /\.[cm]?tsx?$/.test(file)) await enableTypeScript(resolve(file), read);
    // If Node 20 imported such a file, that could not require this package.
    exported = file.endsWith('.cts')
      ? { default: require(resolve(file)) }
      : await import(pathToFileURL(resolve(file)).href);
  } catch (error) {
    // A file that is missing may be made there.
    read?.(dirname(file));
    const hint = /Cannot find (package|module) '[^./]/.test(messageOf(error))
      ? "\nInstall it in the job's project."
      : '';
    throw new JobError(`Cannot load ${file}: ${messageOf(error).replace(/\nRequire stack:.*/s, '')}${hint}`, {
      cause: error,
    });
  } finally {
    if (read) for (const required of Object.keys(require.cache)) read(required);
  }
  // In a CommonJS project, `export default` arrives one level down.
  const job = [exported.default, (exported.default as typeof exported | undefined)?.default].find(
    (value) => (value as Job | undefined)?.graph,
  );
  if (job === undefined)
    throw new JobError(`${file} exports no job. Write: export default defineJob(name, (job) => { ... })`);
  return { plan: planJob(withParameters(job as Job, parametersOf(job as Job, flags)), flags), file };
}

/** A flag comes before a variable. A job that takes no parameters leaves the environment alone. */
function parametersOf(job: Job, { param = {} }: JobFlags): Record<string, unknown> {
  const variables = Object.entries(job.declared ? process.env : {}).flatMap(([variable, value]) => {
    const [, words] = /^HEADRACE_PARAM_(.+)$/.exec(variable) ?? [];
    if (words === undefined || Object.keys(param).some((name) => isSameParameter(name, words))) return [];
    return [[words.toLowerCase().replace(/_(.)/g, (_, letter) => letter.toUpperCase()), value]];
  });
  return { ...Object.fromEntries(variables), ...param };
}

async function enableTypeScript(file: string, read: ((file: string) => void) | undefined): Promise<void> {
  // By itself, tsx would look in the working folder.
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, 'tsconfig.json'))) process.env.TSX_TSCONFIG_PATH ??= join(folder, 'tsconfig.json');
  }
  const [esm, cjs] = await Promise.all([import('tsx/esm/api'), import('tsx/cjs/api')]);
  esm.register(read && { onImport: (url) => url.startsWith('file:') && read(fileURLToPath(url)) });
  cjs.register();
}

/** The partition counts that `--scale` gives. */
export function stageCounts(plan: Plan, scale: Readonly<Record<string, string>> = {}): Map<string, number> {
  const counts = new Map(Object.entries(scale).map(([name, text]) => [stageNamed(plan, name).name, Number(text)]));
  if ([...counts.values()].some((count) => !(Number.isInteger(count) && count > 0)))
    throw new JobError("A stage's count must be a whole number from 1.");
  return counts;
}
