/** How Headrace alone behaves as work and state grow, and when there is none. */
import { closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { freePort, headrace, scratch } from '../support/processes.js';
import { loadInputs, withApp } from './bench-app.js';
import { ENGINES } from './engines.js';
import { cpuSeconds, measure, median } from './measure.js';
import { RECORDS } from './records.js';

const row = (name, value, unit) => ({ measure: name, value: Number(value.toPrecision(3)), unit });
const timeRun = (bench, service, prefix, flags) =>
  withApp(bench, service, (app) => measure(ENGINES.headrace(app, service, true, flags)), prefix);
/** Orders of one moment that are never paid, so each is a key with a timer, and all fire on one watermark. */
const unpaid = { orders: (i) => ({ orderId: `order-${i}`, source: 'app', ts: 0 }) };

async function loadUnpaid(bench, count) {
  const prefix = `unpaid-${count}-`;
  if (bench.inputs.has(prefix)) return prefix;
  await loadInputs(bench, prefix, { payments: undefined }, 0);
  await loadInputs(bench, prefix, unpaid, count);
  bench.inputs.set(prefix, ['orders', 'payments']);
  return prefix;
}

async function repeated(runs, once) {
  const results = [];
  for (let run = 0; run < runs; run++) results.push(await once());
  return {
    seconds: median(results.map(({ seconds }) => seconds)),
    peak: Math.max(...results.map(({ peak }) => peak ?? 0)),
  };
}

async function tenfold(name, runs, small, once) {
  const [few, many] = [await repeated(runs, await once(small)), await repeated(runs, await once(10 * small))];
  const sizes = [small, 10 * small].map((size) => size.toLocaleString('en'));
  return [
    row(`${name}: ${sizes[0]}`, few.seconds, 's'),
    row(`${name}: ${sizes[1]}`, many.seconds, 's'),
    ...(many.peak > 0
      ? [
          row(`${name}: peak memory at ${sizes[0]}`, few.peak, 'MB'),
          row(`${name}: peak memory at ${sizes[1]}`, many.peak, 'MB'),
        ]
      : []),
  ];
}

export async function growth(bench, { runs, scale }) {
  const records = await tenfold('top-n, records', runs, 1_000_000 * scale, async (count) => {
    await loadInputs(bench, `grow-${count}-`, { readings: RECORDS.readings }, count);
    return () => timeRun(bench, 'top-n', `grow-${count}-`);
  });
  const keys = await tenfold('bill-check, keys and timers', runs, 200_000 * scale, async (count) => {
    const prefix = await loadUnpaid(bench, count);
    return () => timeRun(bench, 'bill-check', prefix);
  });
  return [...records, ...keys];
}

/**
 * Orders come thirty times as fast in event time, so that 1.5 million keys are live at once: by the cache's own count,
 * 150 MB in each worker.
 */
export async function cache(bench, { runs, scale }) {
  const count = 2_400_000 * scale;
  const faster = (name, lag) => (i) => ({ ...RECORDS[name](i), ts: Math.floor(i / (300 * scale)) + lag });
  await loadInputs(bench, 'dense-', { orders: faster('orders', 0), payments: faster('payments', 2000) }, count);
  const rate = async (megabytes) =>
    (2 * count) /
    (await repeated(runs, () => timeRun(bench, 'bill-check', 'dense-', ['--cache-mb', Math.ceil(megabytes * scale)])))
      .seconds /
    1000;
  return [
    row('bill-check, all state cached', await rate(500), 'k records/s'),
    row('bill-check, state ten times the cache', await rate(15), 'k records/s'),
  ];
}

/**
 * The time from fencing to readiness that a worker reports for its keyed tasks, when it takes over from one that was
 * killed.
 */
export function takeover(bench, { runs, scale }) {
  return tenfold('takeover, keys', runs, 200_000 * scale, async (count) => {
    const seconds = await withApp(
      bench,
      'bill-check',
      async (app) => {
        let worker = app.worker();
        await app.until('the state is built', async () => (await app.status()).match.keys === count, {
          every: 1000,
          timeout: 300_000,
        });
        await delay(2000);
        const times = [];
        for (let run = 0; run < 3 * runs; run++) {
          await worker.stop();
          const port = await freePort();
          worker = app.worker(['--stage', 'match', '--http', port]);
          times.push(
            await app.until(
              'the tasks have moved',
              async () => {
                const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
                const read = (part) =>
                  Number(new RegExp(`headrace_takeover_seconds_${part}{.*} (.*)`).exec(metrics)[1]);
                return read('count') >= 4 && read('sum') / read('count');
              },
              { every: 500 },
            ),
          );
        }
        return median(times);
      },
      await loadUnpaid(bench, count),
    );
    return () => ({ seconds });
  });
}

export async function idle(bench) {
  await loadInputs(bench, 'idle-', { readings: RECORDS.readings }, 1000);
  const percent = async (app) => {
    const { pid } = app.start('run').child;
    await delay(15_000);
    const before = cpuSeconds(pid);
    await delay(20_000);
    return (100 * (cpuSeconds(pid) - before)) / 20;
  };
  return [row('idle top-n, 12 tasks', await withApp(bench, 'top-n', percent, 'idle-'), '% of a core')];
}

export async function embedded(_bench, { runs, scale }) {
  const sample = await repeated(3 * runs, () => measure(() => headrace(['run', 'services/top-n'])));
  const files = await tenfold('embedded top-n, CSV rows', runs, 500_000 * scale, async (count) => {
    const path = join(scratch(), 'readings.csv');
    const file = openSync(path, 'w');
    for (let from = 0; from < count; from += 10_000)
      writeSync(
        file,
        Array.from({ length: 10_000 }, (_, i) => `${Object.values(RECORDS.readings(from + i))}\n`).join(''),
      );
    closeSync(file);
    return () => measure(() => headrace(['run', 'services/top-n', '--input', `readings=${path}`]));
  });
  return [row('embedded sample, start to exit', sample.seconds, 's'), ...files];
}
