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

test.each(['misuse', 'typed'])('the compiler takes and refuses what %s.ts says', async (name) => {
  expect((await compile({ 'it.mts': readFileSync(join(ROOT, `test/package/${name}.ts`)) })).result).toEqual([0, '']);
});

test('the compiler says what is wrong', async () => {
  const said = {
    'numbers.keyBy((n) => n).connect(numbers.keyBy(String))': /keys have the same type/,
    'numbers.connect(numbers).keyBy((n) => n, String)': /keys of the same type/,
    "numbers.process('p', { processElement() {} }).map((record) => record?.id)": /UnknownUntilProcessHasEmits/,
    "numbers.process('p', { processElement() {} }).map(({ id }) => id)": /NeedsEmits/,
    "numbers.process('p', { async processElement() {} })": /must be synchronous, so use mapAsync/,
  };
  const files = Object.keys(said).map((line, n) => [
    `${n}.mts`,
    `import type { DataStream } from 'headrace';\ndeclare const numbers: DataStream<number>;\n${line};`,
  ]);
  const [, complaints] = (await compile(Object.fromEntries(files))).result;
  const ofFile = (n) =>
    complaints
      .split(/^(?=\d)/m)
      .filter((text) => text.startsWith(`${n}.`))
      .join();
  expect(files.map((_, n) => ofFile(n))).toEqual(Object.values(said).map((words) => expect.stringMatching(words)));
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
