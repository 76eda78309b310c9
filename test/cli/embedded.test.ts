import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { canonical } from '../support/canonical.js';
import { jobFile, scratchFile } from '../support/job-file.js';
import { headrace, until } from '../support/processes.js';
import { DATA, expectedOf, NO_DATA, printed, readCsv, readJsonLines, SERVICES } from '../support/services.js';

const run = (...args) => headrace(['run', ...args], { env: { TZ: 'Asia/Tokyo' } }).exited;

test.each(SERVICES)('%s gives its expected output on its sample', async (service) => {
  const { code, stdout } = await run(`services/${service}`);
  expect([code, printed(stdout)]).toEqual([0, expectedOf(service)]);
});

describe('real data', () => {
  test.for(['readings', 'trips'])("top-n on %s gives Flink's results", async (name, { skip }) => {
    skip(NO_DATA, NO_DATA);
    const { top, late = [] } = printed((await run('services/top-n', '--input', `readings=${DATA}/${name}.csv`)).stdout);
    expect([top, late]).toEqual(
      ['top', 'late'].map((output) => canonical(readJsonLines(`${DATA}/${name}.${output}.jsonl`))),
    );
  });

  test('the phone messages and bike trips are read unedited, with every time right', async ({ skip }) => {
    skip(NO_DATA, NO_DATA);
    const job = jobFile(`
      job.source('phones', { schema: z.object({ 'S.Message.received.time': z.date(), 'S.Message.received.time.ms': z.int() }) })
        .map((m) => m['S.Message.received.time'] - m['S.Message.received.time.ms']).sink('drift');
      job.source('bikes', { schema: z.object({ endedAt: z.date(), endStationName: z.string() }) }).sink('trips');`);
    const { stdout, stderr } = await run(
      job,
      '--input',
      `phones=${DATA}/d-3.csv`,
      '--input',
      `bikes=${DATA}/bikes_October18.csv`,
    );
    const trips = readCsv(`${DATA}/bikes_October18.csv`).map((trip) => ({
      endedAt: new Date(trip.ended_at),
      endStationName: trip.end_station_name,
    }));
    expect([stderr, trips.length, printed(stdout)]).toEqual([
      '',
      3799,
      { drift: Array(9600).fill('0'), trips: canonical(trips) },
    ]);
  });

  test('the two road-sensor series joined on equal time give 2,496 pairs', async ({ skip }) => {
    skip(NO_DATA, NO_DATA);
    const job = jobFile(`
      const series = (name) => job.source(name, { schema: z.object({ timestamp: z.date(), value: z.number() }), timestamp: (r) => r.timestamp }).keyBy(() => 0);
      series('speed').intervalJoin(series('occupancy')).between(0, 0).process('join', { processElement: (l, r, ctx) => ctx.collect(l.timestamp) }).sink('pairs');`);
    const { pairs } = printed(
      (await run(job, '--input', `speed=${DATA}/speed_t4013.csv`, '--input', `occupancy=${DATA}/occupancy_t4013.csv`))
        .stdout,
    );
    expect([pairs.length, pairs[0]]).toEqual([2496, '"2015-09-01T11:30:00.000Z"']);
  });
});

async function keyboard() {
  const server = createServer();
  const socket = new Promise((resolve) =>
    server.on('connection', (connected) => resolve(connected.on('error', () => {}))),
  );
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  return { url: `tcp://127.0.0.1:${server.address().port}`, type: async (line) => (await socket).write(`${line}\n`) };
}

async function typeAll(started, lines) {
  for (const [count, [{ type }, line]] of lines.entries()) {
    await type(line);
    await until(
      () => `${line} is seen: ${started.stderr}`,
      () => started.stdout.split('seen>').length > count + 1,
      { every: 10 },
    );
  }
  return [...started.stdout.matchAll(/"watermark":([^}]*)/g)].map(([, watermark]) => JSON.parse(watermark));
}

test('sensor-timers fires as lines are typed into a socket, and SIGTERM ends it well', async () => {
  const keys = await keyboard();
  const started = headrace(['run', 'services/sensor-timers', '--input', `readings=${keys.url}`]);
  expect(
    await typeAll(
      started,
      ['s1,1,1', 's2,3,3', 's1,8,8'].map((line) => [keys, line]),
    ),
  ).toEqual([null, -2001, -1]);
  expect(started.stdout).not.toContain('fired>');
  await keys.type('s1,9,9');
  await until('the timers fire', () => started.stdout.split('fired>').length === 3);
  expect([(await started.stop('SIGTERM')).code, printed(started.stdout)]).toEqual([0, expectedOf('sensor-timers')]);
});

test('union follows the lower watermark of two sockets', async () => {
  const [first, second] = [await keyboard(), await keyboard()];
  const started = headrace([
    'run',
    'services/union',
    '--input',
    `first=${first.url}`,
    '--input',
    `second=${second.url}`,
  ]);
  onTestFinished(() => started.stop());
  const lines = [
    [first, 'a,/,5000'],
    [second, 'b,/,11000'],
    [second, 'b,/,30000'],
    [first, 'a,/,9000'],
    [first, 'a,/,9001'],
  ];
  expect(await typeAll(started, lines)).toEqual([null, null, 999, 2999, 6999]);
});

test('the live filter forwards simulated sensors', async () => {
  const started = headrace(['run', 'services/reading-filter/live.ts']);
  await until('both sensors are through', () => /sensor_2.*sensor_7/s.test(started.stdout));
  expect([(await started.stop('SIGINT')).code, /sensor_[^27]/.test(started.stdout)]).toEqual([0, false]);
});

test.each([
  [
    'a generator that never waits',
    `job.fromGenerator('n', async function* () { for (let n = 0; ; n++) yield { value: n, cursor: n }; })`,
  ],
  [
    'a long list',
    `job.fromData('n', Array.from({ length: 1e6 }, (_, n) => n)).map((n) => { for (const at = Date.now(); Date.now() === at; ); return n; })`,
  ],
])('SIGTERM stops a run on %s', async (_name, source) => {
  const started = headrace(['run', jobFile(`${source}.filter((n) => n === 1).print();`)]);
  await until('it runs', () => started.stdout !== '');
  expect((await started.stop('SIGTERM')).code).toBe(0);
});

test('bad rows on standard input are shown by line, kept whole and counted', async () => {
  const file = scratchFile('dead.jsonl', '');
  const input = `id,ts,vc\ns1,1,1\n${'s2,x,2\n'.repeat(7)}s3,3,3\n`;
  const { code, stdout, stderr } = await headrace(
    ['run', 'services/sensor-alerts', '--input', 'readings=-', '--output', `dead-letters=${file}`],
    { input },
  ).exited;
  expect([code, printed(stdout).main.length, stderr.match(/^dead letter: standard input line \d/gm).length]).toEqual([
    0, 2, 5,
  ]);
  expect(stderr).toMatch(/9 records read, 0 late, 7 dead letters/);
  expect(readJsonLines(file)[6]).toEqual({
    source: 'readings',
    origin: 'standard input line 9',
    reason: 'ts: "x" is not a number',
    text: 's2,x,2',
    bytes: btoa('s2,x,2'),
  });
});

test('CSV output has a column for every field, print has its label, and seconds get one warning', async () => {
  const file = scratchFile('out.csv', '');
  const job = jobFile(
    `const s = job.fromData('in', [{ a: '=1' }, { b: 2 }], { timestamp: () => 1.7e9 }); s.sink('out'); s.print('seen', { to: 'stderr' });`,
  );
  const { stderr } = await run(job, '--output', `out=${file}`);
  expect(readFileSync(file, 'utf8')).toBe("a,b\n'=1,\n,2\n");
  expect(stderr).toMatch(/^warning: .*multiply it by 1000.*\nseen> {"a":"=1"}\nseen> {"b":2}\n$/);
});

test('a stream that leads nowhere gets one warning, unless it is there for its side effects', async () => {
  const job = jobFile(`const s = job.fromData('in', [1, 2]); s.sink('out'); s.map(() => {}); s.filter(() => true);`);
  expect((await run(job)).stderr).toMatch(/^warning: What filter emits goes nowhere[^\n]*\n$/);
});

test('a function that throws ends the run with its place and its stack', async () => {
  const job = jobFile(`job.source('in').map(() => { throw new Error('boom'); }).sink('out');`);
  const { code, stderr } = await run(job, '--input', `in=${scratchFile('in.jsonl', '{}\n')}`);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/map failed \(.*in.jsonl line 1\): boom\n +at .*job.mjs:4/),
  ]);
});

const SAMPLE = 'services/top-n/sample/readings.csv';

test.each([
  [/unknown option '--nope'/, ['--nope']],
  [/no input named x. It has: readings/, ['--input', 'x=y']],
  [/Cannot read nowhere.csv: no such file/, ['--input', 'readings=nowhere.csv']],
  [
    /no usable record.*none of its 2 rows fits/,
    ['--input', `readings=${scratchFile('bad.csv', 'id,ts,vc\na,b,c\nd,e,f\n')}`],
  ],
  [/would overwrite/, ['--output', `top=${SAMPLE}`]],
  [/--bounded is for a run on Kafka/, ['--bounded']],
])('a mistake gets a short message: %s', async (message, args) => {
  const { code, stderr } = await run('services/top-n', ...args);
  expect([code, stderr, stderr.trim().split('\n').length < 4]).toEqual([1, expect.stringMatching(message), true]);
});

test('plan lists the stages, sources first', async () => {
  const { stdout } = await headrace(['plan', 'services/top-n', '--json']).exited;
  expect(JSON.parse(stdout).stages.map(({ name }) => name)).toEqual(['readings', 'count', 'rank']);
});
