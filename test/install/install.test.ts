/** The package as a user gets it, on the Node that runs this test. */

import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { run, scratch, start } from '../support/processes.js';
import { ROOT } from '../support/tools.js';
import { useApp } from '../support/use-app.js';

const BODY = `defineJob('twice', (job) => job.fromData('in', [1, 2]).map((n) => 2 * n).sink('out'))`;
const JAVASCRIPT = {
  module: `import { defineJob } from 'headrace';\nexport default ${BODY};\n`,
  commonjs: `const { defineJob } = require('headrace');\nmodule.exports = ${BODY};\n`,
};
const QUIET = ['--prefer-offline', '--no-audit', '--no-fund'];

const ORIGINS = {
  async 'npm pack'() {
    const folder = scratch();
    await run('npm', ['pack', '--pack-destination', folder]);
    return join(folder, readdirSync(folder)[0]);
  },
  'a git URL': () => `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`,
};

describe.each(Object.keys(ORIGINS))('from %s', (origin) => {
  const root = scratch();
  const installed = join(root, 'node_modules/headrace');
  const bin = (name) => join(root, 'node_modules/.bin', name);
  // From git, npm has to run our own build. No other script is needed.
  const flags = origin === 'npm pack' ? [...QUIET, '--ignore-scripts'] : QUIET;

  beforeAll(async () => {
    writeFileSync(join(root, 'package.json'), '{}');
    await run('npm', ['install', ...flags, await ORIGINS[origin]()], { cwd: root });
    await run(bin('headrace'), ['init'], { cwd: root });
    await run('npm', ['install', ...flags], { cwd: root });
  });

  test('the package has the chart and no tests', () => {
    const files = readdirSync(installed, { recursive: true }).filter((file) => !file.startsWith('node_modules'));
    expect(files).toContain('helm/headrace/Chart.yaml');
    expect(files.filter((file) => /^test|\.test\.[jt]s$|\.test\.d\.ts$/.test(file))).toEqual([]);
  });

  test.runIf(origin === 'npm pack')('a copy of the new project installs by itself, as in an image', async () => {
    const cwd = scratch();
    cpSync(root, cwd, { recursive: true, filter: (path) => !path.includes('node_modules') });
    expect(readFileSync(join(cwd, 'package-lock.json'), 'utf8')).not.toContain('file:..');
    await run('npm', ['ci', '--omit=dev', ...flags], { cwd });
    const planned = await run('npx', ['headrace', 'plan', 'job.ts', '--helm'], { cwd });
    expect(parse(planned)).toEqual(parse(readFileSync(join(cwd, 'stages.yaml'), 'utf8')));
  });

  test('a job runs through all three entry points: in the driver, on arrays and on Kafka', async () => {
    const app = useApp();
    await app.source('in', 1, ['home', 'about', 'home']);
    cpSync('test/install/apps', join(root, 'apps'), { recursive: true });
    const site = { kafka: app.servers.kafka, redis: app.servers.redis, app: app.name, topic: app.topics };
    const printed = await run(process.execPath, ['apps/entry-points.mjs'], {
      cwd: root,
      env: { SITE: JSON.stringify(site) },
    });
    expect(JSON.parse(printed.trim().split('\n').at(-1))).toEqual({
      driven: [1, 1, 2],
      inProcess: [1, 1, 2],
      onKafka: { home: 2, about: 1 },
    });
  });

  test.each(Object.keys(JAVASCRIPT))(
    'a project of type %s runs TypeScript and JavaScript, with types',
    async (type) => {
      const cwd = join(root, type);
      mkdirSync(cwd);
      writeFileSync(join(cwd, 'package.json'), JSON.stringify({ type }));
      writeFileSync(join(cwd, 'twice.js'), JAVASCRIPT[type]);
      await run(bin('headrace'), ['init'], { cwd });
      expect(await run(bin('headrace'), ['run', 'twice.js'], { cwd })).toBe('out> 2\nout> 4\n');
      expect(await run(bin('headrace'), ['run', 'job.ts'], { cwd })).toMatch(/^counts> \{"page":/);
      expect(await run('npm', ['test'], { cwd })).toMatch(/pass 1/);
      writeFileSync(join(cwd, 'job.ts'), readFileSync(join(cwd, 'job.ts'), 'utf8').replace('view.page', 'view.pgae'));
      expect((await start(bin('tsc'), [], { cwd }).exited).stdout).toMatch(/Property 'pgae' does not exist/);
    },
  );
});
