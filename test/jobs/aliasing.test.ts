/** What a function is given is its own to change, and what it returns stays its own. */
import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test } from 'vitest';

const start = (build) =>
  testJob(h.defineJob('test', (job) => build(job.source('in', { timestamp: ({ ts }) => ts })).sink('out')));

test('an order-free aggregate that keeps a value does not change the one that map returned', async () => {
  const price = { cents: 1 };
  const plus = (sum, { cents }) => Object.assign(sum, { cents: sum.cents + cents });
  const sum = {
    create: () => null,
    add: (held, value) => (held ? plus(held, value) : value),
    merge: plus,
    orderFree: true,
  };
  const driver = await start((source) =>
    source
      .map(() => price)
      .windowAll(h.tumbling(10))
      .aggregate('sum', sum),
  );
  await driver.push('in', Array(5).fill({ ts: 1 }));
  await driver.end();
  expect([driver.take('out'), price]).toEqual([[{ cents: 5 }], { cents: 1 }]);
});

test('an ordered function may put anything into its record, however large its key', async () => {
  const driver = await start((source) =>
    source
      .keyBy(() => 'k')
      .process('line', {
        ordered: true,
        state: { all: h.listState() },
        processElement(record, ctx) {
          ctx.state.all.add('x'.repeat(200));
          record.done = () => {};
          ctx.collect(record.ts);
        },
      }),
  );
  for (let ts = 0; ts < 40; ts += 2) await driver.push('in', [{ ts }, { ts: ts + 1 }]);
  expect(driver.take('out')).toEqual(Array.from({ length: 39 }, (_, ts) => ts));
});

test('a trigger that changes a record does not change what the window holds', async () => {
  const trigger = { onElement: (record) => Object.assign(record, { ts: -1 }) && 'fire' };
  const driver = await start((source) =>
    source.windowAll(h.globalWindow(), { trigger }).process('all', { process: (records, ctx) => ctx.collect(records) }),
  );
  await driver.push('in', [{ ts: 1 }]);
  expect(driver.take('out')).toEqual([[{ ts: 1 }]]);
});
