/** Jobs for the simulation. Each reads `a`, and some `b`, whose records are `{ id, key, ts, n }`. */
import { count, defineJob, listState, mapState, session, sideOutput, sliding, tumbling, valueState } from 'headrace';

const DISORDER = 6;
/** One more than the disorder, or a session could close just before a record that touches its end. */
const timed = { timestamp: (record) => record.ts, outOfOrderness: DISORDER + 1 };
const keyed = (job, name) => job.source(name, timed).keyBy((record) => record.key);
const ids = (records) => records.map(({ id }) => id).sort();
const late = sideOutput('late');

/** Results that are the same however the inputs interleave, as long as no record is late. */
export const STEADY = {
  'two windows': {
    rescales: ['count', 'rank'],
    job: defineJob('sim', (job) => {
      keyed(job, 'a')
        .window(sliding(20, 10), { late })
        .aggregate('count', count(), (n, { key, window }) => ({ key, n, end: window.end }))
        .keyBy(({ end }) => end)
        .window(tumbling(10))
        .process('rank', {
          process: (counts, ctx) =>
            ctx.collect({ end: ctx.key, counts: counts.map(({ key, n }) => `${key}:${n}`).sort() }),
        })
        .sink('out');
    }),
  },
  'sessions and mapAsync': {
    rescales: ['visits'],
    job: defineJob('sim', (job) => {
      job
        .source('a', timed)
        .union(job.source('b', timed))
        .mapAsync(async (record) => ({ ...record, padding: 'x'.repeat(record.n * 90) }), { concurrency: 2 })
        .keyBy((record) => record.key)
        .window(session(8), { late })
        .process('visits', { process: (records, ctx) => ctx.collect({ ...ctx.window, ids: ids(records) }) })
        .sink('out');
    }),
  },
  'outer interval join': {
    rescales: ['join'],
    job: defineJob('sim', (job) => {
      keyed(job, 'a')
        .intervalJoin(keyed(job, 'b'))
        .between(-7, 5, { outer: 'full' })
        .process('join', { processElement: (left, right, ctx) => ctx.collect([left?.id, right?.id]) })
        .sink('out');
    }),
  },
  'ordered ledger with timers': {
    rescales: ['ledger'],
    job: defineJob('sim', (job) => {
      const book = (sign) => (record, ctx) => {
        ctx.state.balance.update((ctx.state.balance.value() ?? 0) + sign * record.n);
        ctx.state.entries.add(record.id.padEnd(400));
        ctx.timers.registerEventTimeTimer(record.ts + 10 * record.n);
        if (record.n === 0) ctx.timers.deleteEventTimeTimer(record.ts + 10);
        ctx.collect({ id: record.id, balance: ctx.state.balance.value() });
      };
      keyed(job, 'a')
        .connect(keyed(job, 'b'))
        .process('ledger', {
          ordered: true,
          state: { balance: valueState(), entries: listState() },
          processElement1: book(1),
          processElement2: book(-1),
          onTimer(time, ctx) {
            ctx.collect({ key: ctx.key, time, entries: ctx.state.entries.get().map((id) => id.trim()) });
            if (time % 5 === 0) ctx.state.entries.clear();
            if (time % 3 === 0) ctx.state.balance.clear();
          },
        })
        .sink('out');
    }),
  },
};

/**
 * Results that depend on how inputs interleave. Each has one stage after its sources, whose function notes
 * every call with the watermark it saw, so that the task can be played again without faults in that order.
 */
export const RACY = {
  'broadcast with scans': (note) => (job) =>
    keyed(job, 'a')
      .connect(job.source('b', { loadFirst: false }).broadcast({ rates: mapState() }))
      .process('op', {
        state: { total: valueState() },
        processElement(record, ctx) {
          ctx.state.total.update(
            (ctx.state.total.value() ?? 0) + record.n * (ctx.broadcastState.rates.get(record.key) ?? 1),
          );
          ctx.timers.registerEventTimeTimer(record.ts + record.n - 4);
          note(ctx, { a: record }, ctx.state.total.value());
        },
        processBroadcastElement(record, ctx) {
          const { rates } = ctx.broadcastState;
          rates.put(record.key, (rates.get(record.key) ?? 0) + record.n);
          note(ctx, { b: record }, rates.entries());
          if (record.n < 5) return;
          ctx.applyToKeyedState('total', (key, total) => {
            note(ctx, {}, [key, total.value()]);
            if (total.value() % 2 === 0) total.clear();
            else total.update(total.value() + 2);
          });
        },
        onTimer: (time, ctx) => note(ctx, {}, [ctx.key, time, ctx.state.total.value()]),
      }),
  'late records': (note) => (job) =>
    keyed(job, 'a')
      .window(sliding(20, 10), {
        allowedLateness: 4,
        late,
        trigger: {
          onElement(_record, _timestamp, ctx) {
            ctx.timers.registerEventTimeTimer(ctx.window.end - 1);
            return 'fire';
          },
          onEventTime: (time, ctx) => (time === ctx.window.end - 1 ? 'fire' : 'continue'),
        },
      })
      .process('op', {
        windowState: { seen: valueState() },
        process(records, ctx) {
          const arrived = records.length > (ctx.windowState.seen.value() ?? 0);
          ctx.windowState.seen.update(records.length);
          note(ctx, arrived ? { a: records.at(-1) } : {}, [ctx.key, ctx.window.end, ids(records)]);
        },
      }),
};

/** For each partition, its records in order. With `lateness`, some are further behind than the watermark allows. */
export function inputFor(dice, source, partitions, { size, lateness = 0 }) {
  const keys = 1 + dice.below(9);
  return Array.from({ length: partitions }, (_, partition) => {
    let now = 0;
    return Array.from({ length: dice.below(size) }, (__, i) => {
      now += dice.pick([0, 1, 2, 3, 12]);
      const behind = dice.below(DISORDER + 1) + (dice.chance(0.2) ? dice.below(lateness) : 0);
      return { id: `${source}${partition}-${i}`, key: `k${dice.below(keys)}`, ts: now - behind, n: dice.below(8) };
    });
  });
}
