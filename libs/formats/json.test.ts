import fc from 'fast-check';
import javaCompatible from 'kafkajs/src/producer/partitioners/default/murmur2.js';
import { expect, test } from 'vitest';
import { RUNS } from '../../test/support/runs.js';
import { javaPartition } from './java-partitioner.js';
import { parseJson, toJson } from './json.js';
import { JsonReader } from './json-reader.js';
import { JsonWriter } from './json-writer.js';

const outcome = (read) => {
  try {
    return read();
  } catch (error) {
    return error.message;
  }
};

test('the template reader gives what JSON.parse does, for good records and bad', () => {
  const token = fc.oneof(
    fc.json({ maxDepth: 1 }),
    fc.stringMatching(/^[-+0-9.e]{0,18}$/),
    fc.stringMatching(/^"[a "\\é]{0,4}"?$/),
    fc.constantFrom('tru', 'nullx'),
  );
  const property = fc.property(
    token,
    token,
    fc.constantFrom('', ' '),
    fc.constantFrom('}', '}', '', '}}'),
    (a, b, space, end) => {
      const reader = new JsonReader();
      reader.read(Buffer.from('{"a":1,"b":2}'), 0, 13);
      const text = `{"a":${space}${a},${space}"b":${b}${end}`;
      const bytes = Buffer.from(`xx${text}"}}`);
      expect(outcome(() => reader.read(bytes, 2, bytes.length - 3))).toEqual(outcome(() => parseJson(text)));
    },
  );
  fc.assert(property, { ...RUNS, numRuns: 3000 });
});

test('the direct writer gives what toJson does', () => {
  const writer = new JsonWriter();
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withUnicodeString: true,
  });
  fc.assert(
    fc.property(anything, (value) => void expect(String(writer.encode(value))).toBe(toJson(value))),
    { ...RUNS, numRuns: 2000 },
  );
});

test('JSON keeps the content of what it has no type for', () => {
  expect(toJson([2n ** 64n, new Map([['a', 1]]), new Set([1]), Buffer.from('hi')])).toBe(
    '["18446744073709551616",[["a",1]],[1],"aGk="]',
  );
  expect(() => parseJson(`${'['.repeat(101)}${']'.repeat(101)}`)).toThrow(/nested more than 100/);
});

test("keys are placed as kafkajs's copy of Java's partitioner places them", () => {
  const property = fc.property(
    fc.uint8Array(),
    (key) => javaPartition(key, 97) === (javaCompatible(Buffer.from(key)) & 0x7fffffff) % 97,
  );
  expect(fc.check(property, RUNS).failed).toBe(false);
});
