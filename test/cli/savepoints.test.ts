/** Savepoints with no servers: from files, into files and tests, and when they are damaged. */

import { copyFileSync, existsSync, mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { beforeAll, expect, test } from 'vitest';
import { commandWith } from '../../libs/cli/command-line.js';
import { savepointFile } from '../../libs/runtime/savepoint/savepoint-file.js';
import { Savepoint } from '../../libs/runtime/savepoint/savepoint-reader.js';
import { EVENTS } from '../formats/job.js';
import job, { OUTPUTS } from '../formats/job-2.js';
import { SAVED_EVENTS, undisturbed } from '../formats/mid-run.js';
import { canonical } from '../support/canonical.js';
import { jobFile, scratchFile } from '../support/job-file.js';
import { headrace, scratch } from '../support/processes.js';
import { ROOT } from '../support/tools.js';

const totals = (
  name = 'total',
  size = 10,
) => `const keyed = job.source('in', { timestamp: (n) => n }).keyBy((n) => n % 2);
keyed.reduce('${name}', (a, b) => a + b)${name === 'total' ? '' : ".formerly('total')"}.sink('totals');
keyed.window(h.tumbling(${size})).aggregate('count', h.count()).sink('counts');`;
const run = (body, numbers, ...flags) =>
  headrace(['run', jobFile(body), '--input', `in=${scratchFile('in.jsonl', numbers.join('\n'))}`, ...flags]).exited;
const lines = (stdout, output) =>
  stdout.split('\n').flatMap((line) => (line.startsWith(`${output}> `) ? Number(line.split(' ')[1]) : []));
const FROM_KAFKA = join(ROOT, 'test/fixtures/version-1.savepoint');
const saved = join(scratch(), 'history.savepoint');

beforeAll(async () => {
  const { code, stdout, stderr } = await run(totals(), [1, 3, 11, 13], '--savepoint', saved);
  expect([code, lines(stdout, 'counts'), stderr]).toEqual([0, [2], `Wrote a savepoint of 2 keys to ${saved}.\n`]);
});

test('a run on files goes on from where another ended, under changed code', async () => {
  const { stdout } = await run(totals('sum'), [15], '--from', saved);
  expect([lines(stdout, 'totals'), lines(stdout, 'counts')]).toEqual([[43], [3]]);
});

test('an input that is not named adds nothing to a savepoint, though it has a sample', async () => {
  const file = jobFile(totals());
  mkdirSync(join(file, '../sample'));
  writeFileSync(join(file, '../sample/in.jsonl'), '15\n');
  const { stdout } = await headrace(['run', file, '--from', saved]).exited;
  expect([lines(stdout, 'totals'), lines(stdout, 'counts')]).toEqual([[], [2]]);
});

test('on files, a savepoint from Kafka is never written through sinkTo, and one from files is', async () => {
  const writing = (body, source) => `${body}
job.fromData('${source}', [7]).sinkTo('db', { write: (batch) => console.log('written> ' + batch[0].value) });`;
  const { stdout } = await run(writing(totals(), 'more'), [15], '--from', saved);
  expect([lines(stdout, 'written'), lines(stdout, 'db')]).toEqual([[7], []]);
  const drop = Object.keys((await Savepoint.open(savepointFile(FROM_KAFKA))).job.stages).flatMap((name) => [
    '--drop',
    name,
  ]);
  const live = await headrace(['run', jobFile(writing('', 'more')), '--from', FROM_KAFKA, ...drop]).exited;
  expect([lines(live.stdout, 'written'), lines(live.stdout, 'db'), live.stderr]).toEqual([
    [],
    [7],
    expect.stringContaining('db writes nothing'),
  ]);
});

test('what the code cannot keep needs consent, and the refusal has the command and empties no output', async () => {
  const output = scratchFile('out.jsonl', 'earlier');
  const flags = ['--from', saved, '--output', `totals=${output}`];
  const { code, stderr } = await run(totals('total', 20), [15], ...flags);
  expect([code, readFileSync(output, 'utf8')]).toEqual([1, 'earlier']);
  expect(stderr).toMatch(
    /count was: window.*\n {2}headrace run \S+ --input \S+ --from \S+ --output \S+ --drop count\n$/s,
  );
  const { stdout } = await run(totals('total', 20), [15], ...flags, '--drop', 'count');
  expect([readFileSync(output, 'utf8'), lines(stdout, 'counts')]).toEqual(['43\n', [1]]);
});

test('headrace state reads a savepoint, also from a pipe', async () => {
  const args = ['state', jobFile(totals('sum')), '--stage', 'sum', '--key', 1, '--from', '-'];
  const { stdout } = await headrace(args, { input: readFileSync(saved) }).exited;
  expect(JSON.parse(stdout)).toMatchObject({ key: 1, state: { reduced: 28 } });
});

test('a savepoint replaces no other kind of file, and clears away only what was left long ago', async () => {
  const precious = scratchFile('precious.txt', 'words');
  const { stderr } = await run(totals(), [1], '--savepoint', precious);
  expect([stderr, readFileSync(precious, 'utf8')]).toEqual([expect.stringMatching(/is not a savepoint/), 'words']);
  const path = join(scratch(), 'sp');
  const [old, live] = ['a', 'b'].map((digit) => `${path}.${digit.repeat(12)}.partial`);
  for (const file of [path, old, live]) copyFileSync(saved, file);
  utimesSync(old, 0, 0);
  const { code } = await run(totals(), [1], '--savepoint', path);
  expect([code, existsSync(old), existsSync(live)]).toEqual([0, false, true]);
});

test('a run that fails leaves no savepoint', async () => {
  const path = join(scratch(), 'none');
  const { code } = await run(
    `job.source('in').map(() => { throw new Error('no'); }).sink('out');`,
    [1],
    '--savepoint',
    path,
  );
  expect([code, existsSync(path)]).toEqual([1, false]);
});

test('every cut, flipped byte and addition is refused', async () => {
  const whole = readFileSync(saved);
  const refusal = (...chunks) =>
    Savepoint.open({ name: 'it', read: () => chunks }).then(
      () => 'taken',
      (error) => error.name,
    );
  const found = new Set([await refusal(whole, Buffer.of(0)), await refusal(whole, whole.subarray(20))]);
  for (let at = 0; at < whole.length; at++) {
    found.add(await refusal(whole.subarray(0, at)));
    found.add(await refusal(whole.subarray(0, at), Buffer.of(whole[at] ^ (1 << (at % 8))), whole.subarray(at + 1)));
  }
  expect([[...found], await refusal(...Array.from(whole, (byte) => Buffer.of(byte)))]).toEqual([['JobError'], 'taken']);
});

test.each([
  [(bytes) => bytes.fill(9, 19, 20), /format version 9, and this Headrace reads up to 1/],
  [(bytes) => bytes.subarray(0, -1), /cut short/],
  [gzipSync, /gzip/],
  [() => 'a,b\n1,2\n', /not a Headrace savepoint/],
])('the test driver names what is wrong with a file: %#', async (damage, message) => {
  const from = join(scratch(), 'damaged');
  writeFileSync(from, damage(readFileSync(saved)));
  await expect(
    testJob(
      h.defineJob('test', (builder) => builder.source('in').sink('out')),
      { from },
    ),
  ).rejects.toThrow(message);
});

test.each([1, 3])('the savepoint of version 1 goes on to the right results on %i partitions', async (partitions) => {
  const [before, all] = [await undisturbed(job, OUTPUTS, SAVED_EVENTS), await undisturbed(job, OUTPUTS)];
  const driver = await testJob(job, { from: join(ROOT, 'test/fixtures/version-1.savepoint'), partitions });
  await driver.push('events', EVENTS.slice(SAVED_EVENTS));
  await driver.advanceWatermark('events', EVENTS.at(-1).at - 1);
  // Further partitions have no records, and would hold the time that these three assign.
  const alike = partitions === 1 ? OUTPUTS : OUTPUTS.filter((name) => !['slices', 'folds', 'lists'].includes(name));
  for (const name of alike) expect(canonical([...before[name], ...driver.take(name)])).toEqual(canonical(all[name]));
});

test('the command in a refusal keeps the flags that apply takes, and no password', () => {
  const typed = ['run', 'my job.ts', '--redis=redis://u:se@cret@host', '--stage', 'a', '--skip-lost', '--app', 'x'];
  expect(commandWith(typed, ['a'], false)).toBe(
    "headrace apply 'my job.ts' --redis=redis://USER:PASSWORD@host --app x --drop a",
  );
});
