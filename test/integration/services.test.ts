import { expect, test } from 'vitest';
import { generate } from '../bench/records.js';
import { succeeded } from '../support/app.js';
import { canonical } from '../support/canonical.js';
import { topN } from '../support/models.js';
import { DATA, expectedOf, NO_DATA, readCsv, readJsonLines, SERVICES, sampleOf } from '../support/services.js';
import { useApp } from '../support/use-app.js';

const STAGES = ['readings', 'count', 'rank'];
const BOUNDED = ['--partitions', 3, '--bounded'];
/**
 * Where the result depends on how the inputs interleave, the input that must be through first, and the stages that take
 * it.
 */
const FIRST = { 'reading-filter': ['switches', { filter: 2 }] };

async function expectOutputs(app, service) {
  for (const [output, values] of Object.entries(expectedOf(service)))
    expect(canonical(await app.awaitOutput(output, values.length))).toEqual(values);
}

test.each(SERVICES.filter((service) => !FIRST[service] && !['union', 'enrich', 'daily-revenue'].includes(service)))(
  '%s gives its expected output with three partitions',
  async (service) => {
    const app = useApp(`services/${service}`);
    for (const [name, values] of Object.entries(sampleOf(service))) await app.source(name, 1, values);
    await succeeded(app.worker(BOUNDED));
    await expectOutputs(app, service);
  },
);

test.each(Object.keys(FIRST))('%s gives its expected output when its control input comes first', async (service) => {
  const app = useApp(`services/${service}`);
  const [first, counts] = FIRST[service];
  const sample = sampleOf(service);
  await app.source(first, 1, sample[first]);
  await app.source('readings', 1);
  app.worker(['--partitions', 3]);
  await app.until('it is through', () =>
    app.status().then((stages) => Object.entries(counts).every(([stage, n]) => stages[stage].recordsIn === n)),
  );
  await app.write('readings', sample.readings);
  await expectOutputs(app, service);
});

test('enrich gives its expected output, and writes its table to a compacted topic', async () => {
  const app = useApp('services/enrich');
  for (const [name, values] of Object.entries(sampleOf('enrich'))) await app.source(name, 1, values);
  await succeeded(app.worker(BOUNDED));
  const { enriched } = expectedOf('enrich');
  const changes = (await app.readText('tiers', '%k=%s\n')).trim().split('\n');
  const tiers = Object.fromEntries(changes.map((change) => change.split('=')));
  expect([canonical(await app.read('enriched')), tiers]).toEqual([enriched, { basic: '', gold: '2', trial: '' }]);
  const resources = [{ type: 2, name: `${app.name}.tiers`, configNames: ['cleanup.policy'] }];
  const described = await app.admin((admin) => admin.describeConfigs({ resources }));
  expect(described.resources[0].configEntries[0].configValue).toBe('compact');
});

test('daily-revenue adds up what the job before it writes', async () => {
  const [before, app] = ['services/daily-revenue/minutes.ts', 'services/daily-revenue'].map((job) => useApp(job));
  const sales = sampleOf('daily-revenue').minutes.flatMap(({ shop, minute, sales: count, revenue }) =>
    Array.from({ length: count }, (_, n) => ({ shop, at: minute, amount: n === 0 ? revenue : 0 })),
  );
  await before.source(
    'sales',
    1,
    sales.sort((a, b) => a.at.localeCompare(b.at)),
  );
  await succeeded(before.worker(BOUNDED));
  app.topics.minutes = `${before.name}.minutes`;
  app.worker(['--partitions', 3]);
  await expectOutputs(app, 'daily-revenue');
});

test('union gives its expected output when records come in order of time', async () => {
  const app = useApp('services/union');
  const records = Object.entries(sampleOf('union')).flatMap(([name, clicks]) => clicks.map((click) => [name, click]));
  for (const name of ['first', 'second']) await app.source(name, 1);
  app.worker(['--partitions', 3]);
  for (const [count, [name, click]] of records.sort((a, b) => a[1].timestamp - b[1].timestamp).entries()) {
    await app.write(name, [click]);
    await app.awaitOutput('seen', count + 1);
  }
  await expectOutputs(app, 'union');
});

test.for(['readings', 'trips'])(
  "a process for each stage of top-n gives Flink's results on %s",
  async (name, { skip }) => {
    skip(NO_DATA, NO_DATA);
    const app = useApp('services/top-n');
    await app.source('readings', 1, readCsv(`${DATA}/${name}.csv`));
    await Promise.all(STAGES.map((stage) => succeeded(app.worker(['--stage', stage, ...BOUNDED]))));
    for (const output of ['top', 'late'])
      expect(canonical(await app.read(output))).toEqual(canonical(readJsonLines(`${DATA}/${name}.${output}.jsonl`)));
  },
);

test('top-n is exact with two counting replicas and a kill -9 of each stage in mid-run', async () => {
  const app = useApp('services/top-n');
  const readings = generate('readings', 240_000);
  await app.source('readings', 4);
  const launch = (stage) => app.worker(['--stage', stage, '--partitions', 3]);
  const workers = [...STAGES, 'count'].map(launch);
  await app.deal('readings', 4, readings.slice(0, 120_000));
  await app.awaitOutput('top', 1);
  for (const [n, stage] of STAGES.entries()) {
    await app.deal('readings', 4, readings.slice(120_000 + n * 40_000, 160_000 + n * 40_000));
    await workers[n].stop('SIGKILL');
    workers[n] = launch(stage);
  }
  await app.deal('readings', 4, Array(4).fill({ id: 'last', ts: 1.8e9, vc: 0 }));
  const expected = topN(readings);
  expect([canonical(await app.awaitOutput('top', expected.length)), await app.read('late')]).toEqual([
    canonical(expected),
    [],
  ]);
  expect((await Promise.all(workers.map((worker) => worker.stop('SIGTERM')))).map(({ code }) => code)).toEqual([
    0, 0, 0, 0,
  ]);
  expect(Object.values(await app.status()).map(({ replicas }) => replicas)).toEqual([0, 0, 0]);
});
