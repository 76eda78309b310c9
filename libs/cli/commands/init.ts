import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { JobError, messageOf } from '../../errors/job-error.js';
import { say } from '../terminal.js';

const PACKAGE = fileURLToPath(new URL('../../..', import.meta.url));
const TEMPLATE = join(PACKAGE, 'libs/cli/template');
/** The job's name in the template. */
const PLACEHOLDER = 'page-views';

type Manifest = Record<string, unknown> &
  Record<'scripts' | 'dependencies' | 'devDependencies', Record<string, string> | undefined>;

export function init(folder: string): void {
  const name =
    basename(resolve(folder))
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .slice(0, 40)
      .replace(/^-|-$/g, '') || PLACEHOLDER;
  const templates = readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' }).filter((file) =>
    statSync(join(TEMPLATE, file)).isFile(),
  );
  const read = (path: string): string => readFileSync(path, 'utf8').replaceAll(PLACEHOLDER, name);
  // npm leaves dot files out of a package, so the template spells the dot out.
  const files = new Map<string, string | Buffer>(
    templates.map((file) => [file.replace(/^dot-/, '.').replace(/\.txt$/, ''), read(join(TEMPLATE, file))]),
  );
  files.set('Dockerfile', read(join(PACKAGE, 'docker/Dockerfile')));
  for (const file of ['.gitignore', '.dockerignore', 'tsconfig.json'])
    if (existsSync(join(folder, file))) files.delete(file);
  // It would be used in place of a file with one of the other names.
  if (existsSync(folder) && readdirSync(folder).some((file) => /^(docker-)?compose\.ya?ml$/.test(file)))
    files.delete('compose.yaml');
  const { origin, tarball } = originFor(folder);
  if (tarball !== undefined) files.set(basename(tarball), readFileSync(tarball));
  const taken = [...files.keys()].filter((file) => existsSync(join(folder, file)));
  if (taken.length > 0)
    throw new JobError(`${folder} already has ${taken.join(', ')}. Nothing was written. Name an empty folder.`);
  files.set('package.json', `${JSON.stringify(manifestFor(folder, name, origin), null, 2)}\n`);
  for (const [file, content] of files) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), content);
  }
  const steps = [
    ...(folder === '.' ? [] : [`cd ${quoted(folder)}`]),
    'npm install',
    'npx headrace run job.ts',
    'npm test',
  ];
  say(`Wrote ${[...files.keys()].sort().join(', ')}. Next:\n  ${steps.join('\n  ')}`);
}

/**
 * The folder's package.json with what the job needs added. Only npm's failing test script and the entry for Headrace
 * are changed.
 */
function manifestFor(folder: string, name: string, origin: string | undefined): object {
  const own = manifestIn(PACKAGE) as Manifest;
  const found = manifestIn(folder);
  const ours = (...names: string[]): object =>
    Object.fromEntries(names.map((each) => [each, own.dependencies?.[each] ?? own.devDependencies?.[each]]));
  const scripts = Object.entries(found?.scripts ?? {}).filter(([, script]) => !script.includes('no test specified'));
  return {
    name,
    private: true,
    // Adding a type to a project that has code would change how that code is loaded.
    ...(found?.main === undefined && found?.scripts === undefined && { type: 'module' }),
    ...found,
    scripts: { test: 'tsc && tsx --test job.test.ts', ...Object.fromEntries(scripts) },
    dependencies: { ...ours('zod'), ...found?.dependencies, headrace: origin ?? `^${own.version}` },
    devDependencies: { ...ours('@types/node', 'tsx', 'typescript'), ...found?.devDependencies, headrace: undefined },
  };
}

/**
 * Where the folder, or else the working folder, got Headrace from, since a version number would not find a tarball or a
 * git URL. A tarball that lies outside is to be copied in, because an image is built from the folder alone.
 */
function originFor(folder: string): { origin?: string; tarball?: string } {
  for (const project of [folder, '.']) {
    const manifest = manifestIn(project);
    const origin = manifest?.dependencies?.headrace ?? manifest?.devDependencies?.headrace;
    if (origin === undefined) continue;
    if (!origin.startsWith('file:')) return { origin };
    const path = resolve(project, origin.slice('file:'.length));
    const copied = relative(folder, path).startsWith('..') && path.endsWith('.tgz') && existsSync(path);
    return copied ? { origin: `file:${basename(path)}`, tarball: path } : { origin: `file:${relative(folder, path)}` };
  }
  return {};
}

function quoted(word: string): string {
  return /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function manifestIn(folder: string): Manifest | undefined {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return undefined;
  try {
    return JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''));
  } catch (error) {
    throw new JobError(`Cannot read ${path}: ${messageOf(error)}`);
  }
}
