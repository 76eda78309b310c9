/** The alerts, on the series of workers that are really in trouble. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jobFile, scratchFile } from '../support/job-file.js';
import { scrape, summing, total } from '../support/outcomes.js';
import { freePort, run } from '../support/processes.js';
import { debian, ROOT } from '../support/tools.js';
import { useApp } from '../support/use-app.js';

const PROMTOOL = debian('promtool', 'prometheus');
const MINUTES = 15;

/** `valuesOf(series)` gives its value at each minute. Fails unless exactly `expected` are firing at the end. */
async function expectAlerts(names, valuesOf, expected) {
  const samples = expected.map(([alert, stage]) => ({
    labels: `{alertname="${alert}"${stage ? `,stage="${stage}"` : ''}}`,
    value: 1,
  }));
  const unit = {
    interval: '1m',
    input_series: names.map((series) => ({ series, values: valuesOf(series) })),
    promql_expr_test: [
      {
        expr: 'max by (alertname, stage) (ALERTS{alertstate="firing"})',
        eval_time: `${MINUTES}m`,
        exp_samples: samples,
      },
    ],
  };
  const file = scratchFile(
    'test.yaml',
    JSON.stringify({ rule_files: [join(ROOT, 'helm/headrace/files/alerts.yaml')], tests: [unit] }),
  );
  expect(await run(PROMTOOL, ['test', 'rules', file])).toContain('SUCCESS');
}

/** Scrapes a worker twice once `settled`, and lets each series go on as it went between the two. */
async function expectLasting(app, args, settled, expected) {
  const port = await freePort();
  app.worker(['--http', port, '--partitions', 1, ...args]);
  const first = await app.until('it has settled', async () => {
    const series = await scrape(port);
    return settled(series) && series;
  });
  const from = Date.now();
  await app.until('time has passed', () => Date.now() > from + 3000);
  const second = await scrape(port);
  const perMinute = (name) => (Math.max(0, second.get(name) - (first.get(name) ?? 0)) * 60_000) / (Date.now() - from);
  await expectAlerts(
    [...second.keys()],
    (name) => `${second.get(name)}+${perMinute(name).toFixed(3)}x${MINUTES}`,
    expected,
  );
  return second;
}

const hasStalled = (series) => total(series, /stalled_seconds/) > 8;

test('a well job raises none, and one with a stage that no worker runs raises StageDown', async () => {
  const app = useApp(summing());
  await app.source('in', 1, [1, 2]);
  const hasRead = (series) => total(series, /records_in_total/) > 0 && total(series, /stalled_seconds/) === 0;
  await expectLasting(app, ['--stage', 'in'], hasRead, [['HeadraceStageDown', 'add']]);
  await app.processes[0].stop('SIGTERM');
  await expectLasting(app, [], (series) => hasRead(series) && total(series, /tasks_running/) === 2, []);
});

test('a task that cannot start shows its backlog, and raises StageDown and StageStuck', async () => {
  const app = useApp(jobFile(`job.source('in').sink('out', { format: h.avro() });`));
  await app.source('in', 1, [1, 2, 3]);
  const registry = ['--registry', `http://127.0.0.1:${await freePort()}`];
  const series = await expectLasting(app, registry, hasStalled, [
    ['HeadraceStageDown', 'in'],
    ['HeadraceStageStuck', 'in'],
  ]);
  expect([/backlog/, /tasks_assigned/, /tasks_running/].map((name) => total(series, name))).toEqual([3, 1, 0]);
});

test('a call that never returns raises StageStuck', async () => {
  const app = useApp(jobFile(`job.source('in').mapAsync(() => new Promise(() => {}), { timeout: '1h' }).sink('out');`));
  await app.source('in', 1, [1, 2, 3]);
  expect(total(await expectLasting(app, [], hasStalled, [['HeadraceStageStuck', 'in']]), /backlog/)).toBe(3);
});

test('a worker that keeps failing raises CrashLooping and then JobDown, and status has its error', async () => {
  const app = useApp(
    jobFile(
      `job.source('in').mapAsync(() => new Promise((_, no) => setTimeout(no, 1500, new Error('no \\x1b[31mgood')))).sink('out');`,
    ),
  );
  await app.source('in', 1, [1]);
  const port = await freePort();
  const lives = [];
  for (let n = 0; n < 4; n++) {
    const worker = app.worker(['--http', port, '--partitions', 1]);
    const running = async () => await scrape(port).then((series) => total(series, /tasks_running/) === 1 && series);
    lives.push(await app.until('it runs', running));
    await worker.exited;
  }
  const values = (name) => `${lives.map((series) => series.get(name) ?? '_').join(' ')} stale`;
  await expectAlerts([...lives[0].keys()], values, [['HeadraceCrashLooping', 'in'], ['HeadraceJobDown']]);
  expect(await app.command('status')).toMatch(/^Last error of in, at .*, which ended a worker: .*no \\x1b\[31mgood$/m);
});
