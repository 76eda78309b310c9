import { avro, jsonSchema, protobuf } from 'headrace';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { framed, MockRegistry } from '../../../test/support/mock-registry.js';

const registry = new MockRegistry();
beforeAll(() => registry.start());
afterAll(() => registry.stop());

const record = (name, field, type) => ({ type: 'record', name, fields: [{ name: field, type }] });
const DRAFT_4 = 'http://json-schema.org/draft-04/schema#';
const written = async (options, value) => String(Buffer.from(await registry.write(jsonSchema(options), value)));

test("an id is looked up in its subject's context, and so is a reference, though it has been deleted", async () => {
  registry.add('users-value', record('User', 'age', 'int'));
  registry.add('money', record('Money', 'dollars', 'int'));
  registry.add(':.prod:money', record('Money', 'cents', 'int'), { deleted: true });
  const references = [{ name: 'Money', subject: 'money', version: 1 }];
  const id = registry.add(':.prod:orders-value', record('Order', 'price', 'Money'), { references });
  expect(await registry.decode(avro({ subject: ':.prod:orders-value' }), framed(id, [2]))).toEqual({
    price: { cents: 1 },
  });
});

test('a schema can be named in a header, by its id or its GUID', async () => {
  const guid = '07070707-0707-0707-0707-070707070707';
  const id = registry.add('topic-value', record('R', 'n', 'int'), { guid });
  const byGuid = Buffer.of(1, ...Array(16).fill(7));
  for (const header of [framed(id, []), byGuid])
    expect(await registry.decode(avro(), Buffer.of(2), { __value_schema_id: header })).toEqual({ n: 1 });
  expect(await registry.decode(avro(), Buffer.of(...byGuid, 2))).toEqual({ n: 1 });
  const two = registry.add('topic-value', 'syntax = "proto3"; message A { int32 a = 1; } message B { int32 b = 1; }', {
    schemaType: 'PROTOBUF',
  });
  const read = (indexes) => registry.decode(protobuf(), Buffer.of(8, 1), { __value_schema_id: framed(two, indexes) });
  expect([await read([]), await read([2, 2])]).toEqual([{ a: 1 }, { b: 1 }]);
});

test("a schema that cannot be used stops the job, and an unknown id or another format is the record's fault", async () => {
  const failure = (id) =>
    registry.decode(protobuf(), framed(id, [0])).catch(({ name, message }) => `${name}: ${message}`);
  expect(
    await failure(registry.add('topic-value', 'edition = "2099"; message M {}', { schemaType: 'PROTOBUF' })),
  ).toMatch(/^JobError: Schema \d+ .*stay in their topic/);
  expect(await failure(registry.add('topic-value', '"int"'))).toMatch(/^Error: .*it is AVRO/);
  expect(await failure(999)).toMatch(/^Error: .*does not have it/);
});

test.each([
  ['ab/cd+ef', 'ab/cd+ef'],
  ['ab%zz', 'ab%zz'],
  ['8081/a@b#c?d', '8081/a@b#c?d'],
  ['a%2Fb', 'a/b'],
])('the secret %s in a URL is sent as it is meant, and is no part of the address', async (typed, meant) => {
  const codecs = registry.codecs(`http://127.0.0.1:${typed}@${registry.host}`);
  expect(await codecs.examine(avro(), 'none', false)).toMatch(/has no subject/);
  expect([registry.login, registry.warnings]).toEqual([`Basic ${btoa(`127.0.0.1:${meant}`)}`, []]);
});

test.each([
  [{ multipleOf: 0.01 }, 19.99, '19.99'],
  [{ multipleOf: 1e-7 }, 3e-7, '3e-7'],
  [{ pattern: '^\\d\\-\\d$' }, '1-2', '"1-2"'],
  [{ pattern: '^\\p{L}$' }, 'é', '"é"'],
  [{ $schema: DRAFT_4, id: 'urn:x', minimum: 0, exclusiveMinimum: true }, 1, '1'],
  [{ id: 'sale', type: 'integer' }, 5n, '5'],
  [
    { properties: { n: { type: ['null', 'integer'] }, s: { type: 'string' } } },
    { n: 2n ** 60n + 1n, s: 1n },
    '{"n":1152921504606846977,"s":"1"}',
  ],
])('the JSON Schema %j takes %o', async (schema, value, json) => {
  expect(await written({ schema }, value)).toBe(json);
});

test.each([
  [{ multipleOf: 0.01 }, 19.991],
  [{ $schema: DRAFT_4, minimum: 0, exclusiveMinimum: true }, 0],
  [{ type: 'integer' }, '5'],
  [{ type: 'integer', maximum: 4 }, 5n],
])('the JSON Schema %j refuses %o', async (schema, value) => {
  await expect(written({ schema }, value)).rejects.toThrow(/does not fit the JSON Schema: record must/);
});

test('a relative $ref finds its reference under any $id', async () => {
  registry.add('address', { $id: 'http://example.org/other.json', required: ['zip'] }, { schemaType: 'JSON' });
  const options = {
    schema: { $id: 'http://example.com/shop/user.json', properties: { a: { $ref: '../address.json' } } },
    references: [{ name: '../address.json', subject: 'address', version: 1 }],
  };
  expect(await written(options, { a: { zip: 1 } })).toBe('{"a":{"zip":1}}');
  await expect(written(options, { a: {} })).rejects.toThrow(/record\/a must have required property 'zip'/);
});
