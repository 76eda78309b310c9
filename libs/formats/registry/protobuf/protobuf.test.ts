import { protobuf } from 'headrace';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { MockRegistry } from '../../../../test/support/mock-registry.js';

const registry = new MockRegistry();
beforeAll(() => registry.start());
afterAll(() => registry.stop());

const file = (fields, ...imports) =>
  `syntax = "proto3"; package p; ${imports.map((name) => `import "${name}.proto";`).join(' ')} message M { ${fields} }`;
const write = (schema, value) => registry.write(protobuf({ schema }), value);
const STRUCT = file('google.protobuf.Struct s = 1;', 'google/protobuf/struct');
const META = '[(confluent.field_meta) = { params: [ { value: "int16 }", key: "connect.type" } ] }]';

test.each([
  [
    'a decimal',
    file('.confluent.type.Decimal d = 1;', 'confluent/type/decimal'),
    [0, 10, 8, 10, 2, 251, 30, 16, 4, 24, 2],
    { d: '-12.50' },
  ],
  [
    "Google's types",
    file('google.type.Date d = 1;', 'google/type/date'),
    [0, 10, 6, 8, 1, 16, 2, 24, 3],
    { d: { year: 1, month: 2, day: 3 } },
  ],
  ["Connect's option", file(`int32 id = 1 ${META};`, 'confluent/meta'), [0, 8, 1], { id: 1 }],
  [
    'an option of its own',
    `${file('int32 id = 1 [(pii) = true]; google.protobuf.FieldDescriptorProto.Type t = 2;', 'google/protobuf/descriptor')} extend google.protobuf.FieldOptions { bool pii = 50001; }`,
    [0, 8, 1, 16, 1],
    { id: 1, t: 'TYPE_DOUBLE' },
  ],
  [
    'boolean keys',
    file('map<bool, int32> m = 1;'),
    [0, 10, 4, 8, 0, 16, 1, 10, 4, 8, 1, 16, 2],
    { m: { false: 1, true: 2 } },
  ],
  [
    '64-bit keys',
    file('map<uint64, int32> m = 1;'),
    [0, 10, 11, 8, 129, 128, 128, 128, 128, 128, 128, 16, 16, 3],
    { m: { '9007199254740993': 3 } },
  ],
  [
    'a Struct as its fields',
    STRUCT,
    [0, 10, 10, 10, 8, 10, 1, 97, 18, 3, 26, 1, 98],
    { s: { fields: { a: { stringValue: 'b' } } } },
  ],
])('a schema with %s is read and written', async (_name, schema, bytes, value) => {
  expect(await registry.read(protobuf(), schema, bytes)).toEqual(value);
  expect(await write(schema, value)).toEqual(bytes);
});

test.each([
  [
    STRUCT,
    { s: { a: [null], fields: 'b' } },
    { s: { fields: { a: { listValue: { values: [{ nullValue: 'NULL_VALUE' }] } }, fields: { stringValue: 'b' } } } },
  ],
  [file('google.protobuf.StringValue s = 1;', 'google/protobuf/wrappers'), { s: 'a' }, { s: { value: 'a' } }],
  [file('string user_id = 1; string constructor = 2;'), { userId: 'u', other: 1 }, { user_id: 'u', constructor: '' }],
])('%s takes %j', async (schema, value, expected) => {
  expect(await registry.read(protobuf(), schema, await write(schema, value))).toEqual(expected);
});

test.each([
  ['syntax = "proto2"; message M { required int32 a = 1; }', {}, 'M.a must be given'],
  [file('oneof o { int32 a = 1; string b = 2; }'), { a: 1, b: 'x' }, 'only one of a, b'],
  [file('map<int32, int32> m = 1;'), { m: { abc: 1 } }, 'M.m.abc.key must be an integer'],
  [file('map<string, int32> m = 1;'), { m: { a: null } }, 'M.m.a must be a value'],
  [file('int32 a = 1;'), { b: 1 }, 'any of a'],
  [file('float f = 1;'), { f: 1e300 }, 'fits float'],
  [STRUCT, { s: { at: new Date() } }, 'M.s must be made of'],
])('%s refuses %j', async (schema, value, reason) => {
  await expect(write(schema, value)).rejects.toThrow(reason);
});

test('a map key that is left out is 0, and a string that is cut short or is no UTF-8 is refused', async () => {
  expect(await registry.read(protobuf(), file('map<int64, int32> m = 1;'), [0, 10, 2, 16, 3])).toEqual({ m: { 0: 3 } });
  for (const bytes of [
    [0, 10, 5, 97],
    [0, 10, 1, 255],
  ])
    await expect(registry.read(protobuf(), file('string s = 1;'), bytes)).rejects.toThrow(/range|UTF-8/);
});
