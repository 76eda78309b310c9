import fc from 'fast-check';
import { count, debezium, defineJob, listState, mapState, tumbling } from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { JsonWriter } from '../../libs/formats/json-writer.js';
import { RUNS } from '../support/runs.js';

const AT = new Date('2026-01-01T00:00:00Z');
const BIG = 2n ** 60n + 1n;

/** What a source makes of each record's JSON: its value, or the reason of its dead letter. */
async function read(options, ...texts) {
  const driver = await testJob(defineJob('read', (job) => job.source('in', options).sink('out')));
  await driver.pushRecords(
    'in',
    texts.map((text) => ({ value: Buffer.from(typeof text === 'string' ? text : JSON.stringify(text)) })),
  );
  return [...driver.take('out'), ...driver.take('dead-letters').map(({ reason }) => reason)];
}

test('with bigints, any JSON value keeps its integers through source, shuffle, state and sink', async () => {
  // The text is made here, so that it does not rest on the writer that is being tested.
  const { text } = fc.letrec((tie) => ({
    text: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(fc.bigInt(), fc.bigInt(-(2n ** 54n), 2n ** 54n), fc.bigInt(2n ** 53n - 3n, 2n ** 53n + 3n)).map(String),
      fc
        .oneof(fc.double({ noNaN: true, min: -1e15, max: 1e15 }), fc.boolean(), fc.constant(null))
        .map((value) => JSON.stringify(value)),
      fc
        .array(fc.constantFrom('"', '\\', ':', ' ', 'é', '12345678901234567890'))
        .map((parts) => JSON.stringify(parts.join(''))),
      fc.array(tie('text'), { maxLength: 4 }).map((items) => `[${items}]`),
      fc
        .uniqueArray(fc.tuple(fc.constantFrom('a', 'b', '__proto__', 'id 12345678901234567890'), tie('text')), {
          selector: ([name]) => name,
        })
        .map((fields) => `{${fields.map(([name, value]) => `"${name}":${value}`)}}`),
    ),
  }));
  const job = defineJob('digits', (job) =>
    job
      .source('in', { bigints: true })
      .keyBy(() => BIG)
      .process('hold', {
        state: { held: listState() },
        processElement(value, { state, collect }) {
          for (const earlier of state.held) collect(earlier);
          state.held.update([value]);
        },
      })
      .sink('out'),
  );
  const texts = fc.sample(text, { ...RUNS, numRuns: 1000 });
  const driver = await testJob(job, { coldCache: true, partitions: 2 });
  await driver.pushRecords(
    'in',
    [...texts, '0'].map((each) => ({ value: Buffer.from(each) })),
  );
  const writer = new JsonWriter('number');
  expect(driver.take('out').map((value) => String(writer.encode(value)))).toEqual(texts);
});

test('a BigInt is a key of its own, also in an array and in map state', async () => {
  const keys = [1n, 1, '1', [1n, 'a'], [1, 'a'], BIG, BIG + 1n];
  const job = defineJob('keys', (job) =>
    job
      .source('in')
      .keyBy((key) => key)
      .process('seen', {
        state: { seen: mapState() },
        processElement(key, ctx) {
          ctx.state.seen.put(key, true);
          ctx.collect([ctx.key, ctx.state.seen.keys()]);
        },
      })
      .sink('out'),
  );
  const driver = await testJob(job, { coldCache: true });
  await driver.push('in', keys);
  expect(driver.take('out')).toEqual(keys.map((key) => [key, [key]]));
});

const Tree = z.object({
  at: z.date(),
  get below() {
    return z.array(Tree);
  },
});

test.each([
  ['an array', z.array(z.date()), [AT.toJSON(), +AT], [AT, AT]],
  ['a tuple', z.tuple([z.string(), z.date(), z.bigint()]), [AT.toJSON(), AT.toJSON(), 5], [AT.toJSON(), AT, 5n]],
  ['a record', z.record(z.string(), z.date().nullable()), { a: AT, b: null }, { a: AT, b: null }],
  ['a union with a constant', z.array(z.union([z.literal('never'), z.date()])), ['never', AT], ['never', AT]],
  ['a union that takes it as it is', z.array(z.union([z.date(), z.string()])), [AT], [AT.toJSON()]],
  ['a union of a date and a BigInt', z.array(z.union([z.bigint(), z.date()])), ['12', AT], [12n, AT]],
  [
    'a discriminated union',
    z.array(
      z.discriminatedUnion('is', [
        z.object({ is: z.literal('a'), at: z.string() }),
        z.object({ is: z.literal('b'), at: z.date() }),
      ]),
    ),
    [
      { is: 'a', at: AT },
      { is: 'b', at: AT },
    ],
    [
      { is: 'a', at: AT.toJSON() },
      { is: 'b', at: AT },
    ],
  ],
  ['an intersection', z.object({ a: z.date() }).and(z.object({ b: z.bigint() })), { a: AT, b: 1 }, { a: AT, b: 1n }],
  [
    'a schema that contains itself',
    Tree,
    { at: AT, below: [{ at: AT, below: [] }] },
    { at: AT, below: [{ at: AT, below: [] }] },
  ],
  [
    'a field that the job prepares itself',
    z.array(z.preprocess((s) => new Date(s * 1000), z.date())),
    [AT / 1000],
    [AT],
  ],
  ['a field that coerces', z.object({ a: z.array(z.coerce.date()) }), { a: [AT.toString()] }, { a: [AT] }],
  ['a field that catches', z.object({ a: z.array(z.date().catch(AT)) }), { a: ['soon'] }, { a: [AT] }],
])('Dates and BigInts are right in %s', async (_name, schema, value, expected) => {
  expect(await read({ schema }, value)).toEqual([expected]);
});

test('a time that cannot be read names its field, and a later field can settle the order of day and month', async () => {
  const schema = z.object({ rows: z.array(z.object({ at: z.date() })) });
  const rows = (...times) => ({ rows: times.map((at) => ({ at })) });
  expect(await read({ schema }, rows(AT, 'soon'))).toEqual(['rows.1.at: "soon" is not a time']);
  expect(await read({ schema }, rows('02/01/2026', '13/01/2026'))).toEqual([
    rows(new Date('2026-01-02'), new Date('2026-01-13')),
  ]);
});

test('select gets numbers to do arithmetic on, and Dates and BigInts for the fields that the schema names', async () => {
  const schema = z.object({ at: z.date(), id: z.bigint(), half: z.number(), year: z.number() });
  const select = ({ value }) => ({ ...value, half: value.raw / 2, year: value.at.getUTCFullYear() });
  expect(await read({ schema, select }, `{"at":"${AT.toJSON()}","id":${BIG},"raw":${BIG}}`)).toEqual([
    { at: AT, id: BIG, half: 2 ** 59, year: 2026 },
  ]);
});

test('with bigints, a number field takes only what it can hold', async () => {
  expect(await read({ bigints: true, schema: z.number() }, '100000000000000000000', `${BIG}`)).toEqual([
    1e20,
    expect.stringContaining('bigint'),
  ]);
});

test('a pushed value that fits the schema skips select, and any other goes through it', async () => {
  const options = { schema: z.object({ n: z.number() }), select: ({ value }) => ({ n: value.cents / 100 }) };
  const driver = await testJob(defineJob('push', (job) => job.source('in', options).sink('out')));
  await driver.push('in', [{ n: 1 }, { cents: 200 }, { n: 'x' }]);
  expect([driver.take('out'), driver.take('dead-letters')[0].reason]).toEqual([
    [{ n: 1 }, { n: 2 }],
    expect.stringMatching(/^n: .*string.*through select/),
  ]);
});

test('a key is decoded only if it is used, and then once', async () => {
  const decoded = [];
  const options = {
    keyFormat: { decode: (bytes) => decoded.push(String(bytes)) },
    select: (record) => record.value && record.key + record.key,
  };
  const driver = await testJob(defineJob('lazy', (job) => job.source('in', options).sink('out')));
  await driver.pushRecords('in', [
    { key: 'a', value: 0 },
    { key: 'b', value: 1 },
  ]);
  expect(decoded).toEqual(['b']);
});

test('one time in microseconds among ordinary ones is a dead letter, and closes no window', async () => {
  expect(await read({ timestamp: (at) => at }, +AT, AT * 1000, +AT + 1)).toEqual([
    +AT,
    +AT + 1,
    expect.stringContaining("timeUnit: 'us'"),
  ]);
  expect(await read({ timestamp: (at) => at }, `${AT * 1000}000`)).toEqual([expect.stringContaining("timeUnit: 'ns'")]);
});

test('seconds keep their fraction, and timers, windows and the driver take Dates', async () => {
  const job = defineJob('dates', (job) => {
    const times = job
      .source('in')
      .assignTimestampsAndWatermarks({ timestamp: (s) => s, timeUnit: 's' })
      .keyBy(() => 0);
    times
      .window(tumbling('7d', { offset: AT }))
      .aggregate('weeks', count(), (_, { window }) => window.start)
      .sink('starts');
    times
      .process('ring', {
        processElement(_, { timers, timestamp }) {
          for (const at of [timestamp, timestamp + 1]) timers.registerEventTimeTimer(new Date(at));
          timers.deleteEventTimeTimer(new Date(timestamp + 1));
        },
        onTimer: (time, ctx) => ctx.collect([time, ctx.timers.currentProcessingTime()]),
      })
      .sink('rings');
  });
  const driver = await testJob(job, { clock: AT });
  await driver.push('in', [1_767_225_601.001]);
  await driver.end();
  expect([driver.take('starts'), driver.take('rings')]).toEqual([[+AT], [[+AT + 1001, +AT]]]);
});

test.each([
  ['int32', 'io.debezium.time.Date', 20_454, AT],
  ['int64', 'org.apache.kafka.connect.data.Timestamp', -1, new Date(-1)],
  ['int64', 'io.debezium.time.MicroTimestamp', -1, new Date(-1)],
  ['int64', 'io.debezium.time.MicroTimestamp', 9223372036825200000n, new Date(8.64e15)],
  ['int64', 'io.debezium.time.NanoTimestamp', 1767225600000999999n, AT],
  ['string', 'io.debezium.time.ZonedTimestamp', '"2026-01-01T01:00:00.000123+01:00"', AT],
  ['int64', 'io.debezium.time.MicroTime', 45_296_000_001, '12:34:56.000001'],
  ['bytes', 'org.apache.kafka.connect.data.Decimal', 12.5, '12.50'],
  ['bytes', undefined, '"aGk="', Buffer.from('hi')],
  ['int64', undefined, BIG, BIG],
])("Connect's %s %s reads %s", async (type, name, json, expected) => {
  const schema = { type: 'struct', fields: [{ field: 'f', type, name, parameters: { scale: '2' } }] };
  expect(await read({ format: debezium() }, `{"schema":${JSON.stringify(schema)},"payload":{"f":${json}}}`)).toEqual([
    { f: expected },
  ]);
});

test('change data needs no schema, and what is no change is left as it is', async () => {
  const update = { op: 'u', before: { n: 1 }, after: { n: 2 }, ts_ms: +AT };
  expect(await read({ format: debezium() }, update, { schema: null, payload: null }, { op: 'c', id: 1 })).toEqual([
    { op: 'update', row: { n: 2 }, before: { n: 1 }, at: AT, source: null },
    { op: 'c', id: 1 },
  ]);
});

test('digits come back after select only for a number that it handed on unchanged', async () => {
  const schema = z.object({ id: z.bigint(), next: z.bigint().optional() });
  const record = `{"one":${BIG},"other":${BIG + 1n}}`;
  const given = (select) => read({ schema, select: ({ value }) => select(value) }, record);
  expect(await given(({ one, other }) => ({ id: other, next: one, half: one / 2 }))).toEqual([
    { id: BIG + 1n, next: BIG },
  ]);
  expect(await given(({ one }) => ({ id: one, next: one + 1 }))).toEqual([
    expect.stringMatching(/next: .* lost digits/),
  ]);
});

test('where a number and text would both do, an integer is text only if a number would change it', async () => {
  const schema = z.array(z.union([z.number(), z.string()]));
  expect(await read({ schema }, `[100000000000000000000,${BIG}]`)).toEqual([[1e20, String(BIG)]]);
});

test('a nested field that coerces reads a day the same whatever came before, and is told of a wrong unit', async () => {
  const schema = z.object({ a: z.object({ d: z.coerce.date() }) });
  const days = ['01/03/2024', '13/03/2024', '01/03/2024', 1000 * AT].map((d) => ({ a: { d } }));
  const [first, second, ...reasons] = await read({ schema }, ...days);
  expect(second).toEqual(first);
  expect(reasons).toEqual([expect.stringMatching(/^a\.d/), expect.stringMatching(/timeUnit/)]);
});

const tagged = (n) =>
  z.discriminatedUnion('k', [z.object({ k: z.literal('b') }), z.object({ k: z.literal('a'), n, d: z.date() })]);

test.each([
  ['a field that coerces', tagged(z.coerce.number()), '5', 5],
  ['a pattern with flags', tagged(z.string().regex(/^[a-z]+$/i)), 'AB', 'AB'],
  ['a BigInt with a fallback', tagged(z.bigint().catch(0n)), null, 0n],
  ['a BigInt constant', tagged(z.literal(5n)), 5, 5n],
  ['a date or a BigInt', tagged(z.union([z.date(), z.bigint()])), '5', 5n],
  ['a named part', tagged(z.object({ d: z.date() }).meta({ id: 'a/b' })), { d: AT }, { d: AT }],
])('a Date is made beside %s', async (_name, schema, given, n) => {
  expect(await read({ schema }, { k: 'a', n: given, d: AT })).toEqual([{ k: 'a', n, d: AT }]);
});

test('select may set the key of the record that it is given', async () => {
  expect(await read({ select: (record) => (record.key ??= 'none') }, 1)).toEqual(['none']);
});

test('change data keeps a message, and a flattened row whose columns are named like an envelope', async () => {
  const row = { id: 7, op: 'u', before: 'a', after: 'b' };
  const message = { op: 'm', source: { connector: 'postgresql' }, message: { prefix: 'p', content: 'aGk=' } };
  const decimal = { schema: { type: 'bytes', name: 'org.apache.kafka.connect.data.Decimal' }, payload: '12.50' };
  expect(await read({ format: debezium() }, row, message, decimal)).toEqual([
    row,
    expect.objectContaining({ op: 'message', message: message.message }),
    expect.stringContaining('not in base64'),
  ]);
});

test('a large integer that is written with a point keeps its digits too', async () => {
  expect(await read({ bigints: true }, `[${BIG}.0,-${BIG}.00,${BIG}.5,2.0]`)).toEqual([[BIG, -BIG, 2 ** 60, 2]]);
});
