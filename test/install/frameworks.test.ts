/** A job from the packed tarball inside a web application, which must exit by itself once it has closed. */
import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { freePort, run, scratch, start } from '../support/processes.js';
import { useApp } from '../support/use-app.js';

const PACKAGES = [
  'fastify@5',
  '@nestjs/common@11',
  '@nestjs/core@11',
  '@nestjs/platform-express@11',
  'reflect-metadata@0.2',
  'rxjs@7',
];
const cwd = scratch();

beforeAll(async () => {
  await run('npm', ['pack', '--ignore-scripts', '--pack-destination', cwd]);
  const tarball = `./${readdirSync(cwd)[0]}`;
  writeFileSync(join(cwd, 'package.json'), '{}');
  cpSync('test/install/apps', cwd, { recursive: true });
  await run(
    'npm',
    ['install', '--prefer-offline', '--no-audit', '--no-fund', '--ignore-scripts', tarball, ...PACKAGES],
    { cwd },
  );
});

test.each([
  ['fastify', /"job":"visits","stage":"count","partition":\d,"key":"home","n":2,"msg":"Counted"/],
  ['nest', /\[visits\].*Counted/],
])('inside %s, it starts, answers, logs and lets the process end', async (name, logged) => {
  const [app, port] = [useApp(), await freePort()];
  await app.source('in', 1, ['home', 'about', 'home']);
  const site = { kafka: app.servers.kafka, redis: app.servers.redis, app: app.name, topic: app.topics };
  const server = start(process.execPath, [`${name}.mjs`], { cwd, env: { SITE: JSON.stringify(site), PORT: port } });
  app.processes.push(server);
  const answer = async () =>
    (await fetch(`http://127.0.0.1:${port}/home`, { headers: { connection: 'close' } })).json();
  await app.until('it has counted', async () => (await answer()).aggregated === 2);
  expect(await answer()).toEqual({ ready: true, aggregated: 2 });
  const { code, stdout } = await server.stop('SIGTERM');
  expect([code, stdout]).toEqual([0, expect.stringMatching(logged)]);
});
