import { readFileSync } from 'node:fs';
import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { givenRecord } from '../../libs/formats/given-record.js';
import { parseJson, toJson } from '../../libs/formats/json.js';
import { exactly } from '../../libs/formats/wide.js';
import { jsonLines } from '../support/canonical.js';
import { bodyOf, CASES, checkCase, inputOf } from '../support/data-cases.js';
import { jobFile, scratchFile } from '../support/job-file.js';
import { headrace } from '../support/processes.js';

const NAMES = Object.keys(CASES);
const run = (body, name, content, ...more) =>
  headrace(['run', jobFile(body), '--input', `in=${scratchFile(name, content)}`, ...more]).exited;

test.each(NAMES)('%s comes out right in the test driver', async (name) => {
  const { records, values, keyed, job } = CASES[name];
  const driver = await testJob(
    h.defineJob('test', (builder) => new Function('job', 'h', 'z', bodyOf(name))(builder, h, z)),
  );
  const read = (line) => exactly(parseJson(line));
  await driver.pushRecords(
    name,
    records?.map((line) => givenRecord(read(line))) ?? values.map((line) => ({ value: Buffer.from(line) })),
  );
  await driver.end();
  const bigints = job.includes("bigints: 'number'") ? 'number' : 'string';
  const lines = driver
    .takeRecords(`${name}-out`)
    .map(({ key, value }) => toJson(keyed ? { key, value } : value, bigints));
  checkCase(expect, name, lines, driver.take('dead-letters'));
});

test('they all come out right on files', async () => {
  const letters = scratchFile('dead.jsonl', '');
  const inputs = NAMES.flatMap((name) => ['--input', `${name}=${scratchFile(...inputOf(name))}`]);
  const { code, stdout, stderr } = await headrace([
    'run',
    jobFile(NAMES.map(bodyOf).join('\n')),
    ...inputs,
    '--output',
    `dead-letters=${letters}`,
  ]).exited;
  expect([code, stderr]).toEqual([0, expect.not.stringContaining('rounded')]);
  for (const name of NAMES) {
    const lines = stdout
      .split('\n')
      .filter((line) => line.startsWith(`${name}-out> `))
      .map((line) => line.slice(name.length + 6));
    checkCase(expect, name, lines, jsonLines(readFileSync(letters, 'utf8')));
  }
});

test.each([
  ['in.jsonl', '{"id":9007199254740993,"at":9007199254740993,"gone":9007199254740993}\n'.repeat(2)],
  ['in.csv', `id,at,gone\n${'9007199254740993,9007199254740993,9007199254740993\n'.repeat(2)}`],
])('in %s, a rounded integer is counted, and warned of once with its field and the remedy', async (name, content) => {
  const body = `job.source('in', { schema: z.object({ id: z.bigint(), at: z.number() }) }).sink('out');`;
  const { stdout, stderr } = await run(body, name, content);
  expect(stdout).toBe('out> {"id":"9007199254740993","at":9007199254740992}\n'.repeat(2));
  expect(stderr.trim().split('\n')).toEqual([
    expect.stringMatching(/rounded: at\. .*bigints: true/),
    expect.stringMatching(/2 integers rounded$/),
  ]);
});

test('CSV output has every digit of a BigInt that is written as a number', async () => {
  const out = scratchFile('out.csv', '');
  await run(
    `job.source('in', { bigints: true }).sink('out', { bigints: 'number' });`,
    'in.jsonl',
    '{"a":-9007199254740993,"b":[9007199254740993]}',
    '--output',
    `out=${out}`,
  );
  expect(readFileSync(out, 'utf8')).toBe('a,b\n-9007199254740993,[9007199254740993]\n');
});

test('a time that is plainly in another unit is warned of, also when it is not the first', async () => {
  const body = `job.source('in', { timestamp: (r) => r.at }).sink('out');`;
  expect((await run(body, 'in.jsonl', '{"at":1767225600000}\n{"at":1767225600}\n{"at":1767225601}\n')).stderr).toMatch(
    /^[^\n]*looks like seconds.*timeUnit: 's'\.\n$/,
  );
  expect((await run(body, 'in.jsonl', '{"at":1767225600000000}\n')).stderr).toMatch(
    /looks like microseconds.*timeUnit: 'us'/,
  );
});

test.each([
  ['in.csv', 'shop,amount\n', 0],
  ['in.json', '[]', 0],
  ['in.csv', '\n', 1],
])('%s with only %j ends with %i', async (name, content, code) => {
  const ended = await run(
    `job.source('in', { schema: z.object({ shop: z.string(), amount: z.number() }) }).sink('out');`,
    name,
    content,
  );
  expect([ended.code, ended.stdout]).toEqual([code, '']);
});

test('in JSON Lines, a date waits for the row that settles its order, at any depth and through select', async () => {
  const rows = ['01/03/2024', '2024-01-01', '25/03/2024'].map((at) => JSON.stringify({ row: { at: [at] } }));
  const body = `job.source('in', { select: ({ value }) => value.row, schema: z.object({ at: z.array(z.date()) }) }).map((r) => r.at[0].toJSON().slice(0, 10)).sink('out');`;
  expect((await run(body, 'in.jsonl', rows.join('\n'))).stdout).toBe(
    'out> "2024-03-01"\nout> "2024-01-01"\nout> "2024-03-25"\n',
  );
  const unsettled = await run(body, 'in.jsonl', rows.slice(0, 2).join('\n'));
  expect([unsettled.stdout, unsettled.stderr]).toEqual([
    'out> "2024-01-01"\n',
    expect.stringMatching(/line 1: .*--date-order/),
  ]);
});

test('Shift-JIS is refused, and read once it is named', async () => {
  const args = [`job.source('in').sink('out');`, 'in.csv', iconv.encode('id,city\n1,東京\n2,田中\n', 'shift_jis')];
  expect(await run(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining('--encoding shift_jis') });
  expect((await run(...args, '--encoding', 'shift_jis')).stdout).toContain('東京');
});

test('a function that throws stops the run and names the way out, which works', async () => {
  const args = [`job.source('in').map((r) => r.a.b).sink('out');`, 'in.jsonl', '{}\n{"a":{"b":1}}\n'];
  expect(await run(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining('--on-error dead-letter') });
  expect(await run(...args, '--on-error', 'dead-letter')).toMatchObject({
    code: 0,
    stdout: 'out> 1\n',
    stderr: expect.stringMatching(/line 1: map failed/),
  });
  expect(await run(...args, '--on-error', 'dead-letter', '--max-error-share', '0')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('More than 0%'),
  });
});
