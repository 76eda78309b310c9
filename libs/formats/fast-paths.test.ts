/** Each quick way to read or write gives what the plain way does, for good input and bad. `make fuzz` runs these at length. */
import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { RUNS } from '../../test/support/runs.js';
import { Preparer } from '../runtime/source/preparer.js';
import { putText, utf8Text } from '../values/text.js';
import { ValueReader } from '../values/value-reader.js';
import { ValueWriter } from '../values/value-writer.js';
import { decodeText, parseJson } from './json.js';
import { MISS } from './json-cursor.js';
import { JsonWriter } from './json-writer.js';

const MANY = { ...RUNS, numRuns: Math.max(RUNS.numRuns, 2000) };
const json = (values) => values.map((value) => JSON.stringify(value));

const text = fc.oneof(
  json(fc.string({ maxLength: 40, size: 'max' })),
  json(fc.string({ unit: 'grapheme' })),
  fc.constantFrom('"\\u0061"', '"\\ud800"', '"a\\n"', '"\uFFFD"', '"2024-01-01T00:00:00Z"'),
);
const number = fc.oneof(
  json(fc.integer()),
  json(fc.double({ noNaN: true, noDefaultInfinity: true })),
  fc.stringMatching(/^-?(0|[1-9]\d{0,19})(\.\d{1,17})?([eE][+-]?\d{1,3})?$/),
);
const anything = fc.oneof(text, number, fc.json({ maxDepth: 2 }), fc.stringMatching(/^[-+0-9.e]{1,6}$/));
const space = fc.constantFrom('', '', '', '', '', ' ', '\n\t');
const name = fc.constantFrom('a', 'id', 'name', 'names', 'name_of_it', 'é', 'a"b', '0', 'toString');

/** A schema, with the texts that are nearly always right for it. */
const part = (schema, right) => ({
  schema,
  texts: fc.oneof({ weight: 30, arbitrary: right }, { weight: 1, arbitrary: anything }),
});
const LEAVES = [
  part(z.string(), text),
  part(z.string().trim().min(2), text),
  part(z.number(), number),
  part(z.int(), json(fc.maxSafeInteger())),
  part(z.int().positive(), json(fc.nat())),
  part(z.boolean(), json(fc.boolean())),
  part(z.enum(['on', 'öff']), json(fc.constantFrom('on', 'öff'))),
  part(z.literal(7), fc.constant('7')),
  part(z.bigint(), json(fc.integer())),
  part(z.coerce.string(), number),
  part(z.date(), fc.constant('"2024-01-01T00:00:00Z"')),
  part(z.unknown(), anything),
  part(z.union([z.string(), z.number()]), fc.oneof(text, number)),
  part(
    z.string().transform((each) => each.length),
    text,
  ),
  part(z.number().catch(0), anything),
];
const WRAPS = {
  optional: (schema) => schema.optional(),
  nullish: (schema) => schema.nullish(),
  nullable: (schema) => schema.nullable(),
  default: (schema) => schema.default(1),
  exact: (schema) => schema.exactOptional(),
  refined: (schema) => schema.refine((value) => value !== 0),
};

function objectOf(fields, make) {
  const member = (key, texts) =>
    fc.tuple(space, texts, space).map(([before, value, after]) => `${JSON.stringify(key)}:${before}${value}${after}`);
  const own = fields.map(([key, { texts }]) => fc.option(member(key, texts), { freq: 15 }));
  const others = fc.array(
    fc.oneof(name, fc.string(), fc.string()).chain((key) => member(key, anything)),
    { maxLength: 2 },
  );
  const texts = fc
    .tuple(fc.tuple(...own), others)
    .map((members) => members.flat().filter(Boolean))
    .chain((members) => fc.shuffledSubarray(members, { minLength: members.length }))
    .map((members) => `{${members}}`);
  return part(make(Object.fromEntries(fields.map(([key, { schema }]) => [key, schema]))), texts);
}

const { object: schemas } = fc.letrec((tie) => ({
  any: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...LEAVES),
    fc.constantFrom(...LEAVES.slice(0, 7)),
    tie('wrapped'),
    tie('array'),
    tie('object'),
  ),
  wrapped: fc
    .tuple(tie('any'), fc.constantFrom(...Object.keys(WRAPS)))
    .map(([{ schema, texts }, wrap]) =>
      part(WRAPS[wrap](schema), wrap.startsWith('null') ? fc.oneof(texts, fc.constant('null')) : texts),
    ),
  array: tie('any').map(({ schema, texts }) =>
    part(
      z.array(schema),
      fc.array(texts, { maxLength: 3 }).map((items) => `[${items}]`),
    ),
  ),
  object: fc
    .tuple(
      fc.uniqueArray(fc.tuple(name, tie('any')), { selector: ([key]) => key, maxLength: 4 }),
      fc.constantFrom(z.object, z.object, z.object, z.object, z.looseObject, z.strictObject),
    )
    .map(([fields, make]) => objectOf(fields, make)),
}));

/** One byte is changed, or the end is cut off. */
const damage = fc.option(
  fc.tuple(fc.nat(), fc.option(fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('"\\,:{}[]. '))))),
  { freq: 2 },
);

function damaged(record, how) {
  const bytes = Buffer.from(record);
  if (how === null) return bytes;
  if (how[1] === null) return bytes.subarray(0, how[0] % bytes.length);
  bytes[how[0] % bytes.length] = how[1];
  return bytes;
}

function outcome(read) {
  try {
    const value = read();
    // The text shows the order of the fields.
    return { value, text: JSON.stringify(value, (_, held) => (typeof held === 'bigint' ? `${held}n` : held)) };
  } catch (error) {
    return { error: error.message };
  }
}

test('a reader made from a schema gives the value, or the message, that JSON.parse and the schema do', () => {
  const needs = {
    source: 's',
    conventions: {},
    dateOf: (count) => new Date(Number(count)),
    partition: () => 0,
    rounded() {},
  };
  let taken = 0;
  const cases = schemas.chain(({ schema, texts }) => fc.tuple(fc.constant(schema), texts));
  const property = fc.property(
    cases,
    damage,
    fc.constantFrom('', '"}', '}', '1', 'e1}'),
    ([schema, record], how, next) => {
      const own = damaged(record, how);
      const bytes = Buffer.concat([Buffer.from('{"'), own, Buffer.from(`${next}${'\0'.repeat(16)}`)]);
      const decode = () => parseJson(decodeText(bytes, 2, 2 + own.length));
      const decodeBy = (decoder) => {
        const value = decoder.decode(bytes, 2, 2 + own.length);
        if (value !== MISS) taken++;
        return value;
      };
      const read = (feed) => outcome(() => new Preparer({ schema, origin: {} }, needs).prepare(feed));
      expect(read({ decode, decodeBy }), String(own)).toStrictEqual(read({ decode }));
    },
  );
  fc.assert(property, MANY);
  expect(taken).toBeGreaterThan(MANY.numRuns / 8);
});

test('text is made of bytes as Buffer makes it, and only of UTF-8', () => {
  const property = fc.property(
    fc.string({ unit: 'binary', maxLength: 40, size: 'max' }),
    fc.string(),
    damage,
    (a, b, how) => {
      const own = damaged(`${b}${a}.`, how);
      const bytes = Buffer.concat([own, Buffer.of(0x80, 0x80)]);
      expect(utf8Text(bytes, 0, own.length)).toBe(isUtf8(own) ? own.toString() : undefined);
    },
  );
  fc.assert(property, MANY);
});

test('text of any length is written as Buffer and JSON.stringify write it, and is read back', () => {
  const odd = fc.constantFrom('"', '\\', '\n', '\x7f', '\x80', 'é', '\u07ff', '\u0800', '\ud800', '\udc00', '😀');
  const pieces = fc.array(fc.oneof(fc.stringMatching(/^[a-z ]{0,70}$/), odd), { maxLength: 5 });
  const property = fc.property(pieces, (parts) => {
    const whole = parts.join('');
    const bytes = Buffer.alloc(3 * whole.length + 1);
    expect(bytes.subarray(1, 1 + putText(bytes, 1, whole))).toEqual(Buffer.from(whole));
    expect(String(new JsonWriter().encode([whole, whole]))).toBe(JSON.stringify([whole, whole]));
    const writer = new ValueWriter(1);
    writer.value([whole, whole]);
    expect(new ValueReader(writer.written()).value()).toEqual([whole, whole]);
  });
  fc.assert(property, MANY);
});

test('passing a value ends where reading it does, and learns its shapes', () => {
  const values = fc.array(
    fc.anything({ withBigInt: true, withDate: true, withMap: true, withUnicodeString: true, key: name }),
  );
  const property = fc.property(values, (written) => {
    const writer = new ValueWriter();
    for (const value of [...written, ...written]) writer.value(value);
    const [passing, reading] = [0, 1].map(() => new ValueReader(writer.written()));
    for (const _ of written) {
      passing.pass();
      reading.value();
      expect(passing.at).toBe(reading.at);
    }
    for (const _ of written) expect(passing.value()).toEqual(reading.value());
  });
  fc.assert(property, RUNS);
});
