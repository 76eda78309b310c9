/** New code on stored state. */
import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test } from 'vitest';

const timestamp = (time) => time;
const keyed = (use) => (job) => use(job.source('in', { timestamp }).keyBy(() => 'k'));
const counted = (window) => keyed((stream) => window(stream).aggregate('w', h.count()));
const triggered = (trigger) => counted((stream) => stream.window(h.globalWindow(), { trigger }));
const inWindow = (finish) => keyed((stream) => finish(stream.window(h.tumbling(10))));
const withState = (total) => keyed((stream) => stream.process('w', { state: { total }, processElement() {} }));
const sliced = (aggregate) => keyed((stream) => stream.window(h.sliding(90, 10)).aggregate('w', aggregate));
const unmerged = { ...h.count(), orderFree: false, merge: undefined };
const plus = (a, b) => a + b;
const jobOf = (build) => h.defineJob('test', (job) => build(job).sink('out'));

async function upgraded(from, to) {
  const driver = await testJob(jobOf(from));
  await driver.restart({ job: jobOf(to) });
  return driver;
}

test.each([
  [
    "a count window's size",
    counted((s) => s.countWindow(10)),
    counted((s) => s.countWindow(3)),
    /trigger of w was countTrigger\(10\); it is now countTrigger\(3\)/,
  ],
  [
    "a sliding count window's size",
    counted((s) => s.countWindow(10, 2)),
    counted((s) => s.countWindow(3, 2)),
    /size of w was the last 10 records/,
  ],
  [
    'a trigger',
    triggered(h.countTrigger(10)),
    triggered(h.continuousTrigger('5s')),
    /was countTrigger\(10\); it is now continuousTrigger/,
  ],
  [
    'a trigger for your own',
    triggered(h.countTrigger(10)),
    triggered({ onElement: () => 'fire' }),
    /it is now your own/,
  ],
  [
    'a reduce for a count',
    inWindow((w) => w.reduce('w', plus)),
    inWindow((w) => w.aggregate('w', h.count())),
    /aggregate of w was a reduce function/,
  ],
  ['the n of topN', inWindow((w) => w.topN('w', 5, plus)), inWindow((w) => w.topN('w', 2, plus)), /was topN\(5\)/],
  [
    'the aggregate of state',
    withState(h.reducingState(plus)),
    withState(h.aggregatingState(h.count())),
    /aggregate of state total/,
  ],
  [
    'a list for a generator',
    (job) => job.fromData('in', [1]),
    (job) => job.fromGenerator('in', async function* () {}),
    /cursor of in was fromData's/,
  ],
  ['merge, which slices need', sliced(h.count()), sliced(unmerged), /merge of w was needed/],
])('a change of %s is refused', async (_name, from, to, message) => {
  await expect(upgraded(from, to)).rejects.toThrow(message);
});

test.each([
  ['the interval of continuousTrigger', triggered(h.continuousTrigger('5s')), triggered(h.continuousTrigger('1s'))],
  [
    'orderFree',
    inWindow((w) => w.aggregate('w', h.count())),
    inWindow((w) => w.aggregate('w', { ...h.count(), orderFree: false })),
  ],
  [
    'the aggregate of state with a new version',
    withState(h.reducingState(plus)),
    withState(h.aggregatingState(h.count(), { version: 2, migrate: () => 0 })),
  ],
  ['an aggregate to one with merge', sliced(unmerged), sliced(h.count())],
  ['purging', triggered(h.countTrigger(2)), triggered(h.purgingTrigger(h.countTrigger(2)))],
])('a change of %s is taken', async (_name, from, to) => {
  await expect(upgraded(from, to)).resolves.toBeDefined();
});

test('a partition that was idle keeps its late output after idleAfter is dropped', async () => {
  const job = (idleAfter) =>
    jobOf((builder) =>
      builder
        .source('in', { timestamp, idleAfter })
        .keyBy(() => 'k')
        .window(h.tumbling(10), { late: h.sideOutput('late') })
        .aggregate('n', h.count()),
    );
  const driver = await testJob(job('5s'), { partitions: 2 });
  await driver.push('in', [100], 0);
  await driver.advanceClock('6s');
  await driver.restart({ job: job(undefined) });
  await driver.push('in', [50], 1);
  expect([driver.take('late'), driver.timeAt('out').idle]).toEqual([[50], false]);
});

test('assigners that change places do not take on each other’s watermarks', async () => {
  const job = (order) =>
    h.defineJob('test', (builder) => {
      const source = builder.source('in');
      for (const name of order) {
        const assigned = source.assignTimestampsAndWatermarks({ timestamp: (record) => record[name] });
        assigned
          .windowAll(h.tumbling(10), { late: h.sideOutput('late') })
          .aggregate(name, h.count())
          .sink(name);
      }
    });
  const driver = await testJob(job(['early', 'later']));
  await driver.push('in', [{ early: 1, later: 1000 }]);
  await driver.restart({ job: job(['later', 'early']) });
  await driver.push(
    'in',
    [2, 10].map((early) => ({ early, later: 1000 })),
  );
  expect([driver.take('early'), driver.take('late')]).toEqual([[2], []]);
});
