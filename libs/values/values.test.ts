import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RUNS } from '../../test/support/runs.js';
import { copy } from './copy.js';
import { keyId, keyOf, partitionOf } from './key.js';
import { ValueReader } from './value-reader.js';
import { encodeValue } from './value-writer.js';

const stored = (value) => new ValueReader(encodeValue(value)).value();
const anything = fc.anything({
  withBigInt: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withUnicodeString: true,
});

test.each([stored, copy])('%o keeps every storable value', (through) => {
  const odd = [
    -0,
    'a\ud800',
    Buffer.from('x'),
    new Uint8Array([1]),
    JSON.parse('{"__proto__":1,"a\\"`b":2}'),
    2n ** 80n,
  ];
  // Often enough for each shape to get its own functions.
  for (let n = 0; n < 20; n++) expect(through(odd)).toStrictEqual(odd);
  fc.assert(
    fc.property(anything, (value) => void expect(through(value)).toEqual(value)),
    RUNS,
  );
});

test.each([stored, copy])('%o refuses what would not survive', (through) => {
  const cycle = {};
  cycle.self = cycle;
  expect(() => through({ a: new (class Money {})() })).toThrow(/instance of Money/);
  expect(() => through([() => 1])).toThrow(/A function/);
  expect(() => through(cycle)).toThrow(/refers to itself/);
});

test('keys that look alike stay apart, and each comes back', () => {
  const keys = [1, '1', [1], ['1'], '[1]', '\0[1]', true, 'true', '\ud800', '\ud801', ''];
  expect(new Set(keys.map(keyId)).size).toBe(keys.length);
  expect(keys.map((key) => keyOf(keyId(key)))).toEqual(keys);
  for (const key of [null, undefined, Number.NaN, {}, [[1]]]) expect(() => keyId(key)).toThrow(/A key must be/);
  expect(() => keyId('x'.repeat(20_000))).toThrow(/limit is 16384/);
});

test("an array key's id is its JSON, which stored rows depend on", () => {
  const part = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.string({ unit: 'binary' }),
    fc.boolean(),
  );
  fc.assert(
    fc.property(fc.array(part), (key) => void expect(keyId(key)).toBe(`\0${JSON.stringify(key)}`)),
    RUNS,
  );
  expect(keyId([1n, ''])).toBe('\0[{"n":"1"},""]');
  expect(() => keyId(new Array(1))).toThrow(/A key must be/);
});

test('keys spread evenly', () => {
  for (const make of [(n) => n * 5000, (n) => `order-${n}`]) {
    const counts = [0, 0, 0, 0];
    for (let n = 0; n < 4000; n++) counts[partitionOf(make(n), 4)]++;
    expect(Math.min(...counts)).toBeGreaterThan(900);
  }
});
