import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { jobFile } from '../support/job-file.js';
import { start } from '../support/processes.js';
import { ROOT } from '../support/tools.js';

/** The compiler's complaints about these files, in a project that has the built package. */
async function compile(files) {
  const folder = dirname(jobFile(''));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const flags = [
    '--noEmit',
    '--strict',
    '--target',
    'es2023',
    '--module',
    'nodenext',
    '--types',
    'node',
    '--typeRoots',
    join(ROOT, 'node_modules/@types'),
  ];
  const { stdout, code } = await start(join(ROOT, 'node_modules/.bin/tsc'), [...flags, ...Object.keys(files)], {
    cwd: folder,
  }).exited;
  return { folder, result: [code, stdout] };
}

test('misuse does not compile', async () => {
  expect((await compile({ 'misuse.mts': readFileSync(join(ROOT, 'test/package/misuse.ts')) })).result).toEqual([0, '']);
});

test("the docs' examples compile, and the traces that they assert hold", async () => {
  const pages = [
    'README.md',
    ...readdirSync(join(ROOT, 'docs'))
      .filter((file) => file.endsWith('.md'))
      .map((file) => `docs/${file}`),
  ];
  const examples = pages.flatMap((page) =>
    [...readFileSync(join(ROOT, page), 'utf8').matchAll(/```ts\n(.*?)```/gs)].map(([, code], n) => [
      `${page.replace(/\W/g, '-')}-${n}.mts`,
      code,
    ]),
  );
  const { folder, result } = await compile(Object.fromEntries(examples));
  expect([examples.length > 5, ...result]).toEqual([true, 0, '']);
  writeFileSync(join(folder, 'all.mts'), examples.map(([name]) => `await import('./${name}');\n`).join(''));
  const { code, stderr } = await start(join(ROOT, 'node_modules/.bin/tsx'), ['all.mts'], { cwd: folder }).exited;
  expect([code, stderr]).toEqual([0, '']);
});
