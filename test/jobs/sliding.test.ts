/** Windows that overlap many times are held as slices, and must give what a window for each gives. */

import fc from 'fast-check';
import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test } from 'vitest';
import { TestDriver } from '../../libs/testing/driver.js';
import { Rig } from '../../libs/testing/rig.js';
import { canonical } from '../support/canonical.js';

/** Fires as the default trigger does, but being the job's own, it has every window kept apart. */
const byTime = {
  onElement(_value, _timestamp, { window, timers, timeDomain }) {
    if (timeDomain === 'processing') timers.registerProcessingTimeTimer(window.end - 1);
    else if (window.end - 1 <= timers.currentWatermark()) return 'fire';
    else timers.registerEventTimeTimer(window.end - 1);
    return 'continue';
  },
  onEventTime: (time, { window }) => (time === window.end - 1 ? 'fire' : 'continue'),
  onProcessingTime: () => 'fire',
};

const finish = {
  windowState: { firings: h.valueState() },
  process(values, ctx) {
    ctx.windowState.firings.update((ctx.windowState.firings.value() ?? 0) + 1);
    ctx.collect([ctx.key, ctx.window.start, ctx.window.end, ctx.windowState.firings.value(), values]);
  },
};
const FUNCTIONS = {
  records: (windows) => windows.process('w', finish),
  'an order-free aggregate': (windows) => windows.aggregate('w', h.count(), finish),
  'a reduce that depends on the order': (windows) =>
    windows.reduce('w', (a, b) => ({ ...a, n: (3 * a.n + b.n) % 1009 }), finish),
};

const step = fc.record({ key: fc.nat(1), n: fc.nat(9), ahead: fc.integer({ min: -25, max: 6 }), restart: fc.nat(20) });
const shape = fc.record({
  slide: fc.integer({ min: 1, max: 3 }),
  rest: fc.nat(2),
  offset: fc.nat(2),
  lateness: fc.constantFrom(0, 1, 7),
});

async function outputsOf(fn, timeDomain, { slide, rest, offset, lateness }, steps, trigger) {
  const assigner = h.sliding(9 * slide + rest, slide, { offset: offset % slide, timeDomain });
  const options =
    timeDomain === 'event' ? { trigger, allowedLateness: lateness, late: h.sideOutput('late') } : { trigger };
  const driver = await testJob(
    h.defineJob('test', (job) => {
      const keyed = job.source('in', { timestamp: ({ ts }) => ts }).keyBy(({ key }) => key);
      fn(keyed.window(assigner, options)).sink('out');
    }),
  );
  const outputs = [];
  let now = 0;
  for (const { key, n, ahead, restart } of steps) {
    now += Math.max(0, ahead);
    if (ahead > 0 && timeDomain === 'processing') await driver.advanceClock(ahead);
    await driver.push('in', [{ key, n, ts: now + Math.min(0, ahead) }]);
    if (restart === 0) await driver.restart();
    outputs.push(canonical(driver.take('out')), timeDomain === 'event' && driver.take('late'));
  }
  await driver.end();
  return [...outputs, canonical(driver.take('out')), (await driver.state('w', 0)).state];
}

test.each(Object.keys(FUNCTIONS).flatMap((name) => ['event', 'processing'].map((domain) => [name, domain])))(
  'slices give the same for %s in %s time',
  async (name, domain) => {
    const same = async (sizes, steps) => {
      expect(await outputsOf(FUNCTIONS[name], domain, sizes, steps)).toEqual(
        await outputsOf(FUNCTIONS[name], domain, sizes, steps, byTime),
      );
    };
    await fc.assert(fc.asyncProperty(shape, fc.array(step, { maxLength: 45, size: 'max' }), same), {
      seed: 1,
      numRuns: 30,
    });
  },
);

test.each(Object.keys(FUNCTIONS))('a day that slides by a second holds each record once, for %s', async (name) => {
  const job = h.defineJob('test', (builder) =>
    FUNCTIONS[name](builder.source('in', { timestamp: ({ ts }) => ts }).windowAll(h.sliding('24h', '1s'))).sink('out'),
  );
  const rig = new Rig(job, { partitions: 1 });
  const driver = new TestDriver(rig);
  await rig.start();
  await driver.push(
    'in',
    Array.from({ length: 200 }, (_, n) => ({ n, ts: 1000 * n })),
  );
  const { eventTimers } = await driver.state('w');
  const rows = [...rig.store.views.values()].flatMap((view) => [...view.rows.values()]);
  expect([driver.take('out').length, eventTimers]).toEqual([199, [199_999]]);
  expect(Buffer.concat(rows).length).toBeLessThan(200 * 100);
});
