import { expect, test } from 'vitest';
import { succeeded } from '../support/app.js';
import { bodyOf, CASES, checkCase, inputOf } from '../support/data-cases.js';
import { jobFile, scratchFile } from '../support/job-file.js';
import { useApp } from '../support/use-app.js';

const NAMES = Object.keys(CASES);

test('records that send has written come out as they do on files and in the test driver', async () => {
  const app = useApp(jobFile(NAMES.map(bodyOf).join('\n')));
  for (const name of NAMES) app.topics[name] = `in-${app.name}-${name}`;
  await app.command(
    'send',
    NAMES.flatMap((name) => ['--input', `${name}=${scratchFile(...inputOf(name))}`]),
  );
  expect(await app.readText('no-timestamp', '%T ')).toMatch(/^-1 1767225600000 /);
  await succeeded(app.worker(['--bounded', '--partitions', 1]));
  const letters = await app.read('dead-letters');
  for (const name of NAMES) {
    const text = await app.readText(`${name}-out`, CASES[name].keyed ? '{"key":"%k","value":%s} %S\n' : '%s\n');
    const lines = text
      .trimEnd()
      .split('\n')
      .map((line) => (CASES[name].keyed ? line.replace(/:} -1$/, ':null}').replace(/ \d+$/, '') : line));
    checkCase(expect, name, lines, letters);
  }
  const tail = app.start('tail', ['tombstones-out']);
  await app.until('tail shows what was deleted', () => tail.stdout.includes('{"key":"u1","value":null}'));
});

test('with a process for each stage, poison is set aside once through a crash, and goes back in when it is mended', async () => {
  const app = useApp(
    jobFile(`job.source('in', { select: ({ key, value, headers }) => ({ ...value, key, via: String(headers.via) }) })
      .keyBy((r) => r.user)
      .process('sum', { state: { sum: h.valueState() }, processElement(r, ctx) {
        ctx.state.sum.update((ctx.state.sum.value() ?? 0) + Math.abs(r.n));
        ctx.collect([ctx.key, ctx.state.sum.value(), r.key, r.via]);
        if (r.n < 0) throw new Error('negative');
      } }).sink('out');`),
  );
  await app.source('in', 1);
  const write = (values) => app.write('in', values, 0, ['-k', 'k', '-H', 'via=web']);
  const start = (stage) => app.worker(['--stage', stage, '--partitions', 2, '--on-error', 'dead-letter']);
  const [, sum] = [start('in'), start('sum')];
  await write([
    { user: 'ana', n: 1 },
    { user: null, n: 10 },
    { user: 'ana', n: -100 },
  ]);
  await app.awaitOutput('dead-letters', 2);
  sum.child.kill('SIGKILL');
  start('sum');
  await write([{ user: 'ana', n: 1000 }]);
  await app.awaitOutput('out', 2);
  const letters = await app.read('dead-letters');
  expect(letters.toSorted((a, b) => a.source.localeCompare(b.source))).toMatchObject([
    { source: 'in', operator: 'keyBy into sum', key: 'k', headers: { via: 'web' } },
    { source: 'sum', operator: 'sum', key: 'ana', reason: 'negative', stack: expect.stringContaining('job.mjs') },
  ]);
  const mended = letters.map((letter) =>
    JSON.stringify({ ...letter, text: letter.text.replace('null', '"ana"').replace('-100', '100') }),
  );
  const input = [
    '--input',
    `in=${scratchFile('dead.jsonl', [mended.find((letter) => letter.includes('keyBy')), ...mended].join('\n'))}`,
  ];
  await app.command('send', [...input, '--dead-letters']);
  await app.command('send', [...input, '--dead-letters', 'sum']);
  expect(await app.awaitOutput('out', 4)).toEqual([
    ['ana', 1, 'k', 'web'],
    ['ana', 1001, 'k', 'web'],
    ['ana', 1011, 'k', 'web'],
    ['ana', 1111, null, 'undefined'],
  ]);
});

test('send writes the dates of a file so that the job reads them alike, and leaves all else as it is', async () => {
  const app = useApp(
    jobFile(`job.source('in', { schema: z.object({ row: z.object({ at: z.date() }) }) }).sink('out');`),
  );
  await app.source('in', 1);
  const line = (at) => `{"row":{"at":"${at}","note":"01/03/2024","id":9007199254740993}}\n`;
  await app.command('send', [
    '--input',
    `in=${scratchFile('in.jsonl', line('01/03/2024') + line('2024-03-01T00:00:00.000001+01:00'))}`,
    '--date-order',
    'dmy',
  ]);
  expect(await app.readText('in')).toBe(line('2024-03-01T00:00:00.000Z') + line('2024-03-01T00:00:00.000001+01:00'));
});

test('a send that Kafka refuses midway says how far it got', async () => {
  const app = useApp(jobFile(`job.source('in', { format: 'text' }).sink('out');`));
  await app.source('in', 1);
  const send = app.start('send', ['--input', 'in=-'], { input: null });
  send.child.stdin.write('first line\nsecond line\n');
  await app.until('two are sent', async () => (await app.readText('in')) === 'first line\nsecond line\n');
  const configEntries = [{ name: 'cleanup.policy', value: 'compact' }];
  await app.admin((admin) => admin.alterConfigs({ resources: [{ type: 2, name: app.topics.in, configEntries }] }));
  await app.until('a record needs a key', () =>
    app.write('in', [0]).then(
      () => false,
      () => true,
    ),
  );
  send.child.stdin.end('third line\n');
  const { code, stderr } = await send.exited;
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/has the first 2 records of .*Of the next 1 it has all or none\.\n$/),
  ]);
});
