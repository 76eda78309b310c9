/** Calendar windows, assigners of one's own and evictors. Flink's recorded cases have gaps and evictors too. */
import { readFileSync } from 'node:fs';
import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { IANAZone } from 'luxon';
import { expect, test } from 'vitest';
import { run } from '../support/processes.js';
import { RUNS } from '../support/runs.js';
import { DATA, NO_DATA } from '../support/services.js';

const late = h.sideOutput('late');

async function windowsOf(assigner, times, options = {}) {
  const job = h.defineJob('test', (builder) =>
    builder
      .source('in', { timestamp: (time) => time })
      .windowAll(assigner, { late, ...options })
      .process('w', { process: (values, { window, collect }) => collect([window.start, window.end, values]) })
      .sink('out'),
  );
  const driver = await testJob(job, { coldCache: true });
  await driver.push('in', times);
  await driver.end();
  return [driver.take('out'), driver.take('late')];
}

test('calendar windows agree with java.time in every zone', async () => {
  const lines = (await run('java', ['test/jobs/CalendarWindows.java', String(Math.min(1000, RUNS.numRuns / 10))]))
    .trim()
    .split('\n');
  // Java and Node each have their own edition of the zones' history.
  const cases = lines
    .map((line) => line.split(' '))
    .filter(([zone, , , offsets]) =>
      offsets
        .split(',')
        .map((pair) => pair.split(':').map(Number))
        .every(([time, offset]) => Math.round(60 * IANAZone.create(zone).offset(time)) === offset),
    );
  const assigners = {};
  const wrong = cases.filter(([zone, unit, time, , start, end]) => {
    assigners[zone + unit] ??= h.calendar(unit, { zone });
    const window = assigners[zone + unit].windowAt(Number(time));
    return window.start !== Number(start) || window.end !== Number(end);
  });
  const odd = (unit, length) => cases.some((each) => each[1] === unit && each[5] - each[4] === length * 3_600_000);
  expect(wrong.slice(0, 5)).toEqual([]);
  expect([
    cases.length > 0.97 * lines.length,
    odd('day', 23),
    odd('day', 25),
    odd('day', 24.5),
    odd('hour', 1.5),
  ]).toEqual(Array(5).fill(true));
});

test('a day that has no midnight starts as the clocks skip it, and a week can start on Sunday', async () => {
  const time = Date.parse('2018-11-04T12:00:00Z');
  const shown = async (assigner) =>
    (await windowsOf(assigner, [time]))[0][0].slice(0, 2).map((each) => new Date(each).toISOString());
  expect(await shown(h.calendar('day', { zone: 'America/Sao_Paulo' }))).toEqual([
    '2018-11-04T03:00:00.000Z',
    '2018-11-05T02:00:00.000Z',
  ]);
  expect(await shown(h.calendar('week', { weekStart: 'sunday' }))).toEqual([
    '2018-11-04T00:00:00.000Z',
    '2018-11-11T00:00:00.000Z',
  ]);
  expect(() => h.calendar('day', { zone: 'Berlin' })).toThrow(/zone of calendar must be a name such as/);
});

test('a record is in the windows that its assigner gives, and late if all of them are over', async () => {
  const assign = (value) =>
    value === 7 ? [] : value === 90 ? [{ start: 0, end: 10 }] : [0, 0, 5].map((start) => ({ start, end: 10 + start }));
  expect(await windowsOf(h.customWindows(assign), [1, 7, 12, 90])).toEqual([
    [
      [0, 10, [1, 12]],
      [5, 15, [1, 12]],
    ],
    [90],
  ]);
  await expect(
    windowsOf(
      h.customWindows(() => [{ start: 5, end: 5 }]),
      [1],
    ),
  ).rejects.toThrow(/A window must be/);
});

test('an evictor of your own may take any records, but must return those that it was given', async () => {
  const options = (evictor) => ({ evictor, trigger: h.countTrigger(3) });
  const odd = { after: (records) => records.filter(({ timestamp }) => timestamp % 2 === 1) };
  expect((await windowsOf(h.tumbling(10), [1, 2, 3, 4, 5, 6], options(odd)))[0]).toEqual([
    [0, 10, [1, 2, 3]],
    [0, 10, [1, 3, 4, 5, 6]],
  ]);
  await expect(windowsOf(h.tumbling(10), [1, 2, 3], options({ before: () => [1] }))).rejects.toThrow(
    /An evictor must return/,
  );
});

test("TopSpeedWindowing gives Flink's results", async ({ skip }) => {
  skip(NO_DATA, NO_DATA);
  const rows = (name) =>
    readFileSync(`${DATA}/flink-examples/${name}.csv`, 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split(',').map(Number));
  const every50m = {
    onElement([, , distance], _time, { state }) {
      if (state.value() !== undefined && !(distance - state.value() > 50)) return 'continue';
      const isFirst = state.value() === undefined;
      state.update(distance);
      return isFirst ? 'continue' : 'fire';
    },
  };
  const job = h.defineJob('test', (builder) =>
    builder
      .source('cars', { timestamp: ([, , , time]) => time })
      .keyBy(([car]) => car)
      .window(h.globalWindow(), { trigger: every50m, evictor: h.timeEvictor('10s') })
      .aggregate(
        'top',
        h.maxBy(([, speed]) => speed),
      )
      .sink('out'),
  );
  const driver = await testJob(job);
  await driver.push('cars', rows('cars'));
  expect(driver.take('out').sort()).toEqual(rows('top-speeds').sort());
});

test('a session keeps its records when a later one spans exactly what it has grown to', async () => {
  const gaps = [2, 2, 4];
  const assigner = h.session(() => gaps.shift());
  expect(await windowsOf(assigner, [18, 20, 18])).toEqual([[[18, 22, [18, 20, 18]]], []]);
});
