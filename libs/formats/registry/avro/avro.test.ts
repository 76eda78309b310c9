import { avro } from 'headrace';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { framed, MockRegistry } from '../../../../test/support/mock-registry.js';

const registry = new MockRegistry();
beforeAll(() => registry.start());
afterAll(() => registry.stop());

const record = (type, field = {}, top = {}) => ({
  type: 'record',
  name: 'R',
  fields: [{ name: 'f', type, ...field }],
  ...top,
});
const logical = (logicalType, type = 'long') => ({ type, logicalType });
const symbols = (names, more) => ({ type: 'enum', name: 'E', symbols: [...names], ...more });
const PRICE = { ...logical('decimal', 'bytes'), precision: 5, scale: 2 };
const NANOS = 1766180000123456789n;
const A = [2, 97];

function long(value) {
  const bytes = [];
  for (
    let rest = value < 0 ? -2n * BigInt(value) - 1n : 2n * BigInt(value);
    bytes.length === 0 || rest > 0n;
    rest /= 128n
  )
    bytes.push(Number(rest % 128n) + (rest > 127n ? 128 : 0));
  return bytes;
}

test.each([
  [{ type: 'long', 'connect.default': 0 }, long(NANOS), NANOS],
  [{ type: 'long' }, long(-(2 ** 52) - 1), -(2 ** 52) - 1],
  ['long', long(-(2n ** 63n)), -(2n ** 63n)],
  [logical('timestamp-nanos'), long(1766180000123000000n), new Date(1766180000123)],
  [logical('timestamp-micros'), long(253402214400000000n), new Date('9999-12-31')],
  [logical('timestamp-millis'), long(2n ** 63n - 1n), 2n ** 63n - 1n],
  [logical('local-timestamp-millis'), [2], 1],
  [['null', PRICE], [2, 4, 255, 106], '-1.50'],
  [['null', 'string', 'int', 'double'], [2, ...A], { string: 'a' }],
  [['null', 'string', 'long', 'double'], [4, 2], 1],
  [{ type: 'map', values: 'int' }, [2, 18, ...Buffer.from('__proto__'), 2, 0], JSON.parse('{"__proto__":1}')],
])('%j is read and written', async (type, bytes, f) => {
  expect(await registry.read(avro(), record(type), bytes)).toEqual({ f });
  expect(await registry.write(avro({ schema: record(type) }), { f })).toEqual(bytes);
});

test.each([
  ['a default on the second branch', record(['string', 'null'], { default: null }), [0, ...A], undefined, { f: 'a' }],
  ['a default that does not fit', record('string', { default: null }), A, undefined, { f: 'a' }],
  ['a hyphen in a namespace', record('string', {}, { namespace: 'my-server.shop' }), A, undefined, { f: 'a' }],
  ['a time before 1970', record(logical('timestamp-micros')), long(-1), undefined, { f: new Date(-1) }],
  ['blocks with sizes', record({ type: 'array', items: 'int' }), [1, 2, 2, 2, 4, 0], undefined, { f: [1, 2] }],
  ['another namespace', record('int', {}, { namespace: 'a' }), [2], record('int', {}, { namespace: 'b' }), { f: 1 }],
  ['nullable as plain', record(['null', 'string']), [2, ...A], record('string'), { f: 'a' }],
  ['an old symbol beside a new one', record(symbols('ABC')), [0], record(symbols('AB')), { f: 'A' }],
  ["an enum's default", record(symbols('ABC')), [4], record(symbols('AB', { default: 'B' })), { f: 'B' }],
  [
    'an old branch beside a new one',
    record(['null', 'string', 'int']),
    [2, ...A],
    record(['null', 'string']),
    { f: 'a' },
  ],
  ['an alias', record('int'), [2], record('double', { name: 'g', aliases: ['f'] }), { g: 1 }],
  ['a time as its count', record(logical('timestamp-micros')), [2], record('long'), { f: 1 }],
  [
    'a time in another unit',
    record(logical('timestamp-millis')),
    [2],
    record(logical('timestamp-micros')),
    { f: new Date(1) },
  ],
  ["a long's default", record('int'), [2], record(['null', 'long'], { name: 'g', default: NANOS }), { g: NANOS }],
])('%s is resolved', async (_name, written, bytes, schema, expected) => {
  expect(await registry.read(avro({ schema }), written, bytes)).toEqual(expected);
});

test.each([
  [record(['null', 'string']), [0], record('string'), /f is null, not string/],
  [record(symbols('ABC')), [4], record(symbols('AB')), /f is C/],
  [record('int'), [2], record('int', { name: 'g' }), /lacks g/],
  [record('int'), [2, 2], undefined, /1 bytes more/],
  [record('int'), long(2 ** 31), undefined, /too large for an int/],
  [record('string'), [2, 255], undefined, /UTF-8/],
  [record({ type: 'array', items: 'null' }), long(2 ** 30), undefined, /too many items/],
])('a record of %j with bytes %j is refused by itself', async (written, bytes, schema, reason) => {
  await expect(registry.read(avro({ schema }), written, bytes)).rejects.toSatisfy(
    (error) => error.name !== 'JobError' && reason.test(error.message),
  );
});

test.each([
  [{ type: 'map', values: 'int' }, new Map([['a', 1]]), [2, ...A, 2, 0]],
  ['bytes', Uint8Array.of(97), A],
  [['null', 'string'], undefined, [0]],
  [logical('local-timestamp-millis'), new Date(1), [2]],
  [['float', 'double'], 0.1, [2, ...new Uint8Array(Float64Array.of(0.1).buffer)]],
  [
    [
      record('int', {}, { name: 'A' }),
      {
        ...record('int'),
        name: 'B',
        fields: [
          { name: 'f', type: 'int' },
          { name: 'g', type: 'int' },
        ],
      },
    ],
    { f: 1, g: 2 },
    [2, 2, 4],
  ],
])('%j takes %o', async (type, f, bytes) => {
  expect(await registry.write(avro({ schema: record(type) }), { f })).toEqual(bytes);
});

test.each([
  [PRICE, '1234.00'],
  [PRICE, '1.234'],
  ['int', 2 ** 31],
  ['long', 2 ** 60],
  ['long', 2n ** 63n],
  ['float', 1e300],
  ['string', '\ud800'],
  [logical('timestamp-millis'), new Date(Number.NaN)],
  [{ type: 'map', values: 'int' }, new Date()],
  [['null', 'int'], 1.5],
])('%j refuses %o', async (type, f) => {
  await expect(registry.write(avro({ schema: record(type) }), { f })).rejects.toThrow(
    /does not fit the Avro schema: R\.f must be/,
  );
});

test('a record that is only bytes has no length', async () => {
  expect(await registry.write(avro({ schema: '"bytes"' }), Buffer.from('a'))).toEqual([97]);
  expect(await registry.read(avro(), '"bytes"', [97])).toEqual(Buffer.from('a'));
});

test("for change data, Connect's names give the types", async () => {
  const variable = {
    type: 'record',
    name: 'V',
    'connect.name': 'io.debezium.data.VariableScaleDecimal',
    fields: [
      { name: 'scale', type: 'int' },
      { name: 'value', type: 'bytes' },
    ],
  };
  const fields = [
    { name: 'at', type: ['null', { type: 'long', 'connect.name': 'io.debezium.time.NanoTimestamp' }] },
    {
      name: 'price',
      type: { ...PRICE, 'connect.name': 'org.apache.kafka.connect.data.Decimal', 'connect.parameters': { scale: '2' } },
    },
    { name: 'rate', type: variable },
  ];
  const id = registry.add('topic-value', { type: 'record', name: 'Value', fields });
  expect(await registry.decode(avro(), framed(id, [2, ...long(NANOS), 2, 5, 6, 2, 7]), {}, true)).toEqual({
    at: new Date(1766180000123),
    price: '0.05',
    rate: '0.007',
  });
});

test('a record that contains itself is refused past the depth limit', async () => {
  const nested = (levels) => registry.read(avro(), record(['null', 'R']), [...Array(levels - 1).fill(2), 0]);
  expect(await nested(2)).toEqual({ f: { f: null } });
  await expect(nested(101)).rejects.toThrow(/nested more than 100/);
});

test("a field's name is only a name", async () => {
  const names = ['__proto__', '"}; throw 1; //'];
  const schema = record('int', {}, { fields: names.map((name) => ({ name, type: 'int' })) });
  expect(Object.entries(await registry.read(avro(), schema, [2, 4]))).toEqual(names.map((name, n) => [name, n + 1]));
});
