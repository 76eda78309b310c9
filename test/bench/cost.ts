/** What a small job costs: a count in one-second windows, at 2,000 records a second. */
import { setTimeout as delay } from 'node:timers/promises';
import { App } from '../support/app.js';
import { jobFile } from '../support/job-file.js';
import { ENGINES } from './engines.js';
import { cpuSeconds, median } from './measure.js';
import { consume } from './topics.js';
import { trickle } from './trickle.js';

const JOB = `job.source('clicks', { timestamp: (click) => click.timestamp }).keyBy((click) => click.user)
  .window(h.tumbling('1s'))
  .aggregate('count', h.count(), (count, { key, window }) => ({ user: key, count, windowEnd: window.end }))
  .sink('counts');`;
const USERS = 200;
const WARM_UP_MS = 40_000;
const ROUND_MS = 8000;

const workers =
  (count, ...flags) =>
  (app) =>
  () =>
    Array.from({ length: count }, () => app.start('run', flags));
const flink = (app) => {
  const launch = ENGINES['flink-heap'](app, 'count', false);
  return () => [launch()];
};
const CASES = {
  4: ['Headrace', 4, workers(1)],
  96: ['Headrace', 96, workers(1)],
  1000: ['Headrace', 1000, workers(1)],
  '64x64': ['Headrace, 64 tasks a stage on two workers', 64, workers(2, '--partitions', 64)],
  'flink-4': ['Flink', 4, flink],
  'flink-96': ['Flink', 96, flink],
};

export async function cost(bench, options) {
  const rows = [];
  const picked = Object.keys(CASES).filter((name) => options.only(name, Object.keys(CASES)));
  // The first run only warms the broker, whose compiler would be counted.
  for (const name of [4, ...picked]) {
    const [engine, partitions, prepare] = CASES[name];
    const app = new App(bench, jobFile(JOB));
    app.inputPrefix = `in-${app.name}-`;
    app.topics.clicks = `${app.inputPrefix}clicks`;
    // The broker maps 20 MB of index for each partition, which a kernel that reads far ahead takes minutes to fill.
    await app.createTopic(app.topics.clicks, partitions, { 'segment.index.bytes': 65_536 });
    await app.createTopic(`${app.name}.counts`, 4);
    rows.push({ engine, partitions, ...(await observe(bench, app, partitions, prepare(app), options)) });
    await app.admin(async (admin) =>
      admin.deleteTopics({ topics: (await admin.listTopics()).filter((topic) => topic.includes(app.name)) }),
    );
  }
  return rows.slice(1);
}

/** Notes how many records each second has, and when the last partition got one of them. */
async function feed(app, partitions) {
  const seconds = new Map();
  const { stop } = await trickle(app.servers.kafka, app.topics.clicks, partitions, (i, timestamp) => {
    const start = timestamp - (timestamp % 1000);
    const second = seconds.get(start) ?? { records: 0 };
    seconds.set(start, second);
    if (++second.records === partitions) second.reachedAt = timestamp;
    return { user: `u${i % USERS}`, url: '/', timestamp };
  });
  return { seconds, stop };
}

async function coresOf(pids) {
  const before = { at: performance.now(), cpu: pids.map(cpuSeconds) };
  await delay(ROUND_MS);
  return pids.map((pid, i) => (1000 * (cpuSeconds(pid) - before.cpu[i])) / (performance.now() - before.at));
}

const sum = (values) => values.reduce((a, b) => a + b, 0);

async function observe(bench, app, partitions, launch, { runs, scale }) {
  const input = await feed(app, partitions);
  const windows = new Map();
  const onResult = (line) => {
    const { count, windowEnd } = JSON.parse(line);
    windows.set(windowEnd, { records: count + (windows.get(windowEnd)?.records ?? 0), at: Date.now() });
    firstAt ??= Date.now();
  };
  let firstAt;
  const reader = consume(bench.kafka, `${app.name}.counts`, onResult, true, 50);
  await delay(3000);
  const startedAt = Date.now();
  const engines = launch();
  await app.until('there is a result', () => firstAt);
  await delay(WARM_UP_MS * scale);
  const from = Date.now();
  const rounds = [];
  for (let run = 0; run < runs; run++)
    rounds.push(await coresOf([...bench.pids, ...engines.map(({ child }) => child.pid)]));
  const measured = [...input.seconds.keys()].filter((start) => start >= from && start + 1000 < Date.now());
  await app.until('the measured windows are out', () =>
    measured.every((start) => windows.get(start + 1000)?.records === input.seconds.get(start).records),
  );
  await Promise.all(engines.map((engine) => engine.stop()));
  // The writer and the reader cost the servers something without any job.
  const without = await coresOf(bench.pids);
  await Promise.all([input.stop(), reader.stop()]);
  const added = rounds.map((cores) => sum(cores) - sum(without));
  const delays = measured.map((start) => windows.get(start + 1000).at - input.seconds.get(start + 1000).reachedAt);
  return {
    'cores added': median(added).toFixed(2),
    spread: `${Math.min(...added).toFixed(2)} to ${Math.max(...added).toFixed(2)}`,
    'of that, workers': median(rounds.map((cores) => sum(cores.slice(bench.pids.length)))).toFixed(2),
    'servers without it': sum(without).toFixed(2),
    'delay ms': median(delays),
    'first result s': ((firstAt - startedAt) / 1000).toFixed(1),
  };
}
