/** Compiled, never run: what the compiler knows of a job, and what it must go on accepting. */
import {
  count,
  type DataStream,
  defineJob,
  type Job,
  type KeyedProcessFunction,
  type KeyedStream,
  listState,
  mapState,
  type ProcessFunction,
  sideOutput,
  tumbling,
  typed,
  valueState,
} from 'headrace';
import { openState, runJob } from 'headrace/run';
import { type TestDriver, testJob } from 'headrace/testing';
import { z } from 'zod';

type Same<A, B> = [A, B] extends [B, A] ? (0 extends 1 & A ? false : true) : false;
function is<Expected>() {
  return function check<Found>(_: Found, ..._same: Same<Found, Expected> extends true ? [] : [never]) {};
}

const large = sideOutput<bigint>('large');
const shop = defineJob(
  'shop',
  (job, params) => {
    is<{ limit: number }>()(params);
    const orders = job.source('orders', { schema: z.object({ id: z.string(), cents: z.int() }) });
    const keyed = orders.keyBy((order) => order.id);
    const seen = keyed.process('seen', {
      emits: typed<string>(),
      state: { last: valueState<Date>(), all: listState<number>(), byDay: mapState<string, boolean>() },
      processElement() {},
    });
    const minutes = keyed.window(tumbling('1m')).aggregate('minutes', count(), String);
    const users = job.table('users', { key: (user: { id: number }) => user.id });
    return { orders, seen, minutes, users, large };
  },
  { params: z.object({ limit: z.int().default(1) }) },
);

const driver = await testJob(shop, { params: {} });
await driver.push('orders', [{ id: 'a', cents: 1 }]);
await driver.push('another', [1]);
// @ts-expect-error a record that the source does not take
await driver.push('orders', [{ id: 1 }]);
const taken = [driver.take('seen'), driver.take('large'), driver.take('another'), driver.take<number>('seen')] as const;
is<readonly [string[], bigint[], unknown[], number[]]>()(taken);
is<Date | undefined>()((await driver.state('seen', 'a')).state.last);
// @ts-expect-error a parameter of another type
await runJob(shop, { params: { limit: 'one' } });

const reader = await openState(shop, {});
const { state } = await reader.get('seen', 'a');
is<{ last?: Date; all?: number[]; byDay?: Map<string, boolean> }>()({ ...state });
is<number | undefined>()((await reader.get('minutes', 'a')).windows?.[0].value);
is<{ id: number } | undefined>()((await reader.getMany('users', [1]))[0].state.row);
is<string>()((await reader.page('seen')).entries[0].key);
is<Record<string, unknown>>()((await reader.get('another', [1, 'a'])).state);
// @ts-expect-error a key of another type
await reader.get('seen', 1);

defineJob('wider', (job) => {
  const wide = job.source<{ id: string; cents: number }>('wide');
  const narrow: DataStream<{ id: string }> = wide;
  const keyed: KeyedStream<{ id: string }, string> = wide.keyBy(({ id }) => id);
  narrow.union(wide).sinkTo('db', { write: (batch) => batch[0].value.id });
  // @ts-expect-error a narrower record where a wider one is wanted
  wide.union(narrow);
  // @ts-expect-error an async hook
  wide.process('a', { async processElement() {} });
  // @ts-expect-error the same with a context, beside a hook that is not
  keyed.process('b', { processElement: async (value, ctx) => ctx.collect(value), onTimer() {} });
  // @ts-expect-error an async timer
  keyed.process('c', { processElement() {}, onTimer: async (time) => time });
});

// Code written for 0.1.0 must still compile.
const plain: Job = shop;
const untyped: TestDriver = driver;
const inferred: number[] = untyped.take('out');
// biome-ignore lint/suspicious/noExplicitAny: users write this
untyped.take<any>('out')[0].field;
await (await testJob(plain)).push('orders', [inferred]);
await (await testJob(defineJob('arrow', (job) => job.source('in').map(String)))).push('map', [1]);
let some: Awaited<ReturnType<typeof testJob>> = await testJob(defineJob('a', () => {}));
let other = await testJob(defineJob('b', () => [1]));
[some, other] = [other, some];
export const wrapped = (inner: ProcessFunction<number, number>): ProcessFunction<number, number> => ({
  processElement(value, ctx): void {
    // biome-ignore lint/correctness/noVoidTypeReturn: users write this
    return inner.processElement(value, ctx);
  },
});
defineJob('released', (job) => {
  const any = job.source('any');
  const seen: unknown[] = [];
  const untold = any.process('a', { processElement: (value, ctx) => ctx.collect(value) });
  const unknowns: DataStream<unknown> = untold;
  untold.union(unknowns).map((value) => (typeof value === 'string' ? value.length : (value as { n: number }).n));
  const told: DataStream<number> = any.process('b', { processElement: (_, ctx) => ctx.collect(1) });
  any.process('c', { processElement: (value) => seen.push(value) });
  any.process('d', { processElement: (value) => value });
  any.process('e', { processElement: (value) => JSON.parse(String(value)) });
  any.process<string>('f', { processElement: (_, ctx) => ctx.collect('') });
  const generic = <T, Out>(stream: DataStream<T>, out: Out): DataStream<Out> => {
    stream.process('g', { processElement: (value) => value });
    return stream.process('h', { processElement: (_, ctx) => ctx.collect(out) });
  };
  const declared: KeyedProcessFunction<number, number, Record<never, never>, number> = {
    processElement: (n) => n,
    onTimer() {},
  };
  let sums = generic(told, 1)
    .keyBy((n) => n)
    .process('i', declared);
  sums = sums.map((n) => n + 1);
  sums = sums.keyBy(String).reduce('j', Math.max);
});
