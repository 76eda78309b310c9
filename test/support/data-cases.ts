/**
 * Records as real topics have them, each with the job that reads them and what it must write. Every mode runs them all.
 * `records` are lines of a file of records, and `values` those of a plain file. `$` in a job stands for the case's name.
 */
const T = 1_767_225_600_000;
const ID = (last) => `184930221187426304${last}`;
const perMinute = (key) =>
  `.keyBy((r) => r.${key}).window(h.tumbling('1m')).aggregate('$-count', h.count(), (n, { window }) => [new Date(window.start), n]).sink('$-out')`;
const MINUTES = ['["2026-01-01T00:00:00.000Z",2]', '["2026-01-01T00:01:00.000Z",1]'];
const running = `.process('$-count', { state: { n: h.valueState() }, processElement(_, ctx) { ctx.state.n.update((ctx.state.n.value() ?? 0) + 1); ctx.collect([ctx.key, ctx.state.n.value()]); } })`;
const likes = [1, 2, 1].map((last) => `{"post":${ID(last)}}`);
const json = (values) => values.map((value) => JSON.stringify(value));

const field = (name, type, more) => ({ field: name, type, ...more });
const ROW = {
  type: 'struct',
  fields: [
    field('id', 'int32'),
    field('placed', 'int64', { name: 'io.debezium.time.MicroTimestamp' }),
    field('price', 'bytes', { name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } }),
  ],
};
const ORDER = { id: 1, placed: T * 1000 + 999, price: '+x4=' };
const change = (op, before, after) => ({
  key: { schema: { type: 'struct', fields: [field('id', 'int32')] }, payload: { id: 1 } },
  value: {
    schema: {
      type: 'struct',
      fields: [
        { ...ROW, field: 'before' },
        { ...ROW, field: 'after' },
      ],
    },
    payload: { op, before, after, source: { ts_ms: T }, ts_ms: T + 5 },
  },
});
const ORDER_READ = { id: 1, placed: '2026-01-01T00:00:00.000Z', price: '-12.50' };
const envelopes = json([1, 30, 61].map((s) => ({ payload: { after: { shop: 'a', placed: new Date(T + s * 1000) } } })));

export const CASES = {
  'ids-as-text': {
    job: `job.source('$', { schema: z.object({ post: z.coerce.string() }) }).keyBy((r) => r.post)${running}.sink('$-out')`,
    values: likes,
    out: [`["${ID(1)}",1]`, `["${ID(2)}",1]`, `["${ID(1)}",2]`],
  },
  'ids-as-keys': {
    job: `job.source('$', { schema: z.object({ post: z.bigint() }) }).keyBy((r) => r.post)${running}.sink('$-out', { bigints: 'number' })`,
    values: likes,
    out: [`[${ID(1)},1]`, `[${ID(2)},1]`, `[${ID(1)},2]`],
  },
  'ids-everywhere': {
    job: `job.source('$', { bigints: true }).sink('$-out', { bigints: 'number' })`,
    records: [`{"value":{"a":[{"b":-${ID(1)}}],"c":1.5}}`],
    out: [`{"a":[{"b":-${ID(1)}}],"c":1.5}`],
  },
  'ids-after-select': {
    job: `job.source('$', { select: ({ value }) => ({ a: value.row.id, b: value.row.parent }), schema: z.object({ a: z.bigint(), b: z.string() }) }).sink('$-out')`,
    values: [`{"row":{"id":${ID(1)},"parent":${ID(2)}}}`],
    out: [`{"a":"${ID(1)}","b":"${ID(2)}"}`],
  },
  microseconds: {
    job: `job.source('$', { schema: z.object({ shop: z.string(), at: z.date() }), timestamp: (r) => r.at, timeUnit: 'us' })${perMinute('shop')}`,
    values: json([1_000_123, 59_999_999, 60_000_001].map((us) => ({ shop: 'a', at: T * 1000 + us }))),
    out: MINUTES,
  },
  nanoseconds: {
    job: `job.source('$', { schema: z.object({ shop: z.string(), at: z.bigint() }), timestamp: (r) => r.at, timeUnit: 'ns' })${perMinute('shop')}`,
    values: [1n, 59_999_999_999n, 60_000_000_000n].map((ns) => `{"shop":"a","at":${BigInt(T) * 1_000_000n + ns}}`),
    out: MINUTES,
  },
  'unnamed-unit': {
    job: `job.source('$', { schema: z.object({ at: z.date() }) }).sink('$-out')`,
    records: json([{ value: { at: T * 1000 } }, { value: { at: T } }]),
    out: ['{"at":"2026-01-01T00:00:00.000Z"}'],
    dead: [{ part: 'value', reason: /^at: .*looks like microseconds.*timeUnit: 'us'/ }],
  },
  'within-a-millisecond': {
    job: `job.source('$', { timestamp: (r) => r.us / 1000, outOfOrderness: '1s' }).keyBy(() => 1).process('$-apply', { ordered: true, processElement: (r, ctx) => ctx.collect([r.is, ctx.timestamp % 1000]) }).sink('$-out')`,
    values: json(
      [
        ['shipped', 900],
        ['created', 100],
        ['paid', 101],
      ].map(([is, us]) => ({ is, us: T * 1000 + 250_000 + us })),
    ),
    out: ['["created",250]', '["paid",250]', '["shipped",250]'],
    inOrder: true,
  },
  'lifted-date': {
    job: `job.source('$', { select: ({ value }) => value.payload.after, schema: z.object({ shop: z.string(), placed: z.date() }), timestamp: (r) => r.placed })${perMinute('shop')}`,
    values: envelopes,
    out: MINUTES,
  },
  'nested-date': {
    job: `job.source('$', { schema: z.object({ payload: z.object({ after: z.object({ shop: z.string(), placed: z.date() }) }) }), timestamp: (r) => r.payload.after.placed })${perMinute('payload.after.shop')}`,
    values: envelopes,
    out: MINUTES,
  },
  'unused-key': {
    job: `job.source('$', { select: ({ value, headers }) => [value, String(headers.via)] }).sink('$-out')`,
    records: json([{ keyHex: '00000000000000c8', value: 200, headers: { via: 'é' } }]),
    out: ['[200,"é"]'],
  },
  'bad-key': {
    job: `job.source('$', { select: ({ key }) => key }).sink('$-out')`,
    records: json([
      { keyHex: 'c8', value: 1, headers: { a: 'x', b: { hex: 'ff' }, c: null }, timestamp: T },
      { key: 'k', value: null },
    ]),
    out: ['"k"'],
    dead: [
      {
        part: 'key',
        reason: /its key.*UTF-8/,
        keyHex: 'c8',
        headers: { a: 'x', b: { hex: 'ff' }, c: null },
        timestamp: T,
        text: '1',
      },
    ],
  },
  'no-timestamp': {
    job: `job.source('$', { select: ({ value, timestamp }) => ({ ...value, timestamp }), timestamp: (r) => r.timestamp })${perMinute('host')}`,
    records: json([-1, T, T + 1, -1, T + 60_000].map((timestamp) => ({ timestamp, value: { host: 'a' } }))),
    out: MINUTES,
    dead: Array(2).fill({ part: 'time', reason: /no Kafka timestamp/ }),
  },
  tombstones: {
    job: `job.source('$', { select: ({ key, value }) => ({ key, value }) }).sink('$-out', { key: (r) => r.key, value: (r) => r.value })`,
    records: json([
      { key: 'u1', value: { name: 'Ana' } },
      { key: 'u1', value: null },
    ]),
    out: ['{"key":"u1","value":{"name":"Ana"}}', '{"key":"u1","value":null}'],
    keyed: true,
    inOrder: true,
  },
  changes: {
    job: `job.source('$', { format: h.debezium(), keyFormat: h.debezium(), select: ({ key, value }) => [key, value?.op, value?.row, value?.at] }).sink('$-out')`,
    records: json([change('r', null, ORDER), change('d', ORDER, null), { key: { id: 1 }, value: null }]),
    out: json([
      ...['insert', 'delete'].map((op) => [{ id: 1 }, op, ORDER_READ, new Date(T)]),
      [{ id: 1 }, null, null, null],
    ]),
  },
  'null-key': {
    job: `job.source('$').keyBy((r) => r.user)${running}.onError('dead-letter').sink('$-out')`,
    records: json(['ana', null, 'ana'].map((user, at) => ({ key: `k${at}`, value: { user } }))),
    out: ['["ana",1]', '["ana",2]'],
    dead: [{ operator: 'keyBy into null-key-count', reason: /A key must be/, key: 'k1', text: '{"user":null}' }],
  },
};

export const bodyOf = (name) => `${CASES[name].job.replaceAll('$', name)};`;

/** A file's name and content. */
export function inputOf(name) {
  const { records, values } = CASES[name];
  return [records ? 'in.records.jsonl' : 'in.jsonl', `${(records ?? values).join('\n')}\n`];
}

/** Compares lines of JSON as text, so that no digit can be lost on the way. */
export function checkCase(expect, name, lines, letters) {
  const { out, dead = [], inOrder } = CASES[name];
  expect(inOrder ? lines : lines.toSorted(), name).toEqual(inOrder ? out : out.toSorted());
  expect(
    letters.filter(({ source }) => source === name),
    name,
  ).toMatchObject(dead.map((letter) => ({ ...letter, reason: expect.stringMatching(letter.reason) })));
}
