import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { startPostgres } from '../support/postgres-server.js';
import { freePort, scratch } from '../support/processes.js';
import { onPath, ROOT } from '../support/tools.js';
import { Reader } from './reader.js';

const bin = scratch();
const reader = new Reader(
  {
    CHECKOUT: ROOT,
    PATH: `${bin}${delimiter}${process.env.PATH}`,
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
  },
  process.env.DOCKER_HOST && onPath('docker') ? 'containers' : 'processes',
);
afterAll(() => reader.stop());

test('the tutorial gives what it says', { timeout: 900_000 }, () => reader.follow('docs/tutorial.md'));

test('so do the recipes, in the same project, and they compile', { timeout: 600_000 }, async ({ onTestFinished }) => {
  const [postgres, port] = [await startPostgres(), await freePort()];
  onTestFinished(postgres.stop);
  writeFileSync(join(bin, 'psql'), `#!/bin/sh\n${postgres.psql} "$@"\n`, { mode: 0o755 });
  await reader.run(`export DATABASE_URL=${postgres.url}`);
  await reader.follow('docs/recipes.md', (page) => page.replaceAll('8080', port));
  expect(await reader.run('npx tsc')).toBe('');
});
