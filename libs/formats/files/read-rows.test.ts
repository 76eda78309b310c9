import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { shapeOfSchema } from '../columns.js';
import { Converter } from '../schema/converter.js';
import { expectedBy } from '../schema/expected.js';
import { CsvEncoder } from './csv-output.js';
import { readRows } from './read-rows.js';

const Sale = z.object({ id: z.string(), at: z.date(), amount: z.number(), note: z.string().optional() });

async function read(content, { schema = Sale, size = 65_536, timestampOf = () => Number.NaN, ...options } = {}) {
  const bytes = Buffer.from(content);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  }
  const conventions = { ...options };
  const dateOf = (millis) => new Date(millis);
  const converter = new Converter(expectedBy(schema), { conventions, dateOf });
  const context = {
    name: 'in',
    options,
    conventions,
    dateOf,
    shape: shapeOfSchema(schema),
    live: false,
    timestampOf,
    warn() {},
  };
  const rows = [];
  for await (const batch of readRows(chunks(), 'json', context)) rows.push(...batch);
  return rows.map(({ value, error, line }) => (error ? `${line}: ${error}` : converter.convert(value, false)));
}

const SALES = [
  { id: '007', at: new Date('2024-02-01T10:00:00Z'), amount: 1234.5, note: 'café' },
  { id: 'b', at: new Date('2024-02-13T00:00:00.250Z'), amount: -2 },
];
const CLEAN = 'id,at,amount,note\n007,2024-02-01T10:00:00Z,1234.5,café\nb,2024-02-13T00:00:00.250Z,-2,\n';
const times = (first, second) =>
  CLEAN.replace('2024-02-01T10:00:00Z', first).replace('2024-02-13T00:00:00.250Z', second);

const FORMS = {
  clean: CLEAN,
  'UTF-8 with a mark': `\uFEFF${CLEAN}`,
  'UTF-16 with a mark': iconv.encode(CLEAN, 'utf-16le', { addBOM: true }),
  'UTF-16 without one': iconv.encode(CLEAN, 'utf-16be'),
  'Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
  gzip: gzipSync(CLEAN),
  CRLF: CLEAN.replaceAll('\n', '\r\n'),
  CR: CLEAN.replaceAll('\n', '\r'),
  'no final newline': CLEAN.trimEnd(),
  'empty rows': CLEAN.replaceAll('\n', '\n\n,,,\n'),
  semicolons: CLEAN.replaceAll(',', ';'),
  tabs: CLEAN.replaceAll(',', '\t'),
  spaces: CLEAN.replaceAll(',', '  '),
  quotes: CLEAN.replace(/[^,\n]+/g, '"$&"'),
  'a sep= line': `sep=;\n${CLEAN.replaceAll(',', ';')}`,
  'a title': `Sales, February\n\n${CLEAN}`,
  'no header': CLEAN.slice(CLEAN.indexOf('\n') + 1),
  'another header':
    'Extra, NOTE ,A mount,At,ID\nx,café,1234.5,2024-02-01T10:00:00Z,007\ny,NA,-2,2024-02-13T00:00:00.250Z,b\n',
  'decimal commas': CLEAN.replaceAll(',', ';').replace('1234.5', '1.234,5'),
  'thousands marks': CLEAN.replace('1234.5', '"1,234.5"'),
  'epoch times': times('1706781600000', '1707782400250'),
  'times with a space and no zone': times('2024-02-01 10:00', '2024-02-13 00:00:00.25'),
  'times with offsets': times('2024-02-01T11:00:00+01:00', '2024-02-12 19:00:00.250000-0500'),
  'day first, shown by a later row': times('01/02/2024 10:00', '13/02/2024 00:00:00.250'),
  'month first, shown by a later row': times('2/1/2024 10:00 AM', '2/13/2024 12:00:00.250 AM'),
  'JSON Lines': SALES.map((sale) => JSON.stringify(sale)).join('\n'),
  'a JSON array': JSON.stringify(SALES),
  'a pretty JSON array': JSON.stringify(SALES, null, 2),
  'pretty objects': SALES.map((sale) => JSON.stringify(sale, null, 2)).join('\n'),
};

test.each(Object.keys(FORMS))('a file with %s gives the clean records, however it is cut into chunks', async (form) => {
  for (const size of [65_536, 7, 1]) expect(await read(FORMS[form], { size })).toEqual(SALES);
});

test('options settle what the content does not', async () => {
  const chinese = iconv.encode(CLEAN.replace('café', '水位过高'), 'gbk');
  await expect(read(chinese)).rejects.toThrow(/--encoding gbk/);
  expect((await read(chinese, { encoding: 'gbk' }))[0].note).toBe('水位过高');
  await expect(read('id,at,amount\na,01/02/2024,1')).rejects.toThrow(/line 2.*--date-order/);
  expect((await read('id,at,amount\na,01/02/2024,1', { dateOrder: 'mdy' }))[0].at).toEqual(new Date('2024-01-02'));
  await expect(read('id;at;amount\na;0;1,234')).rejects.toThrow(/--decimal/);
  expect((await read('id;at;amount\na;0;1,234', { decimal: ',' }))[0].amount).toBe(1.234);
  expect((await read('id,at,amount\na,2024-07-01 12:00,1', { timeZone: 'Europe/London' }))[0].at).toEqual(
    new Date('2024-07-01T11:00Z'),
  );
});

test.each([
  'Größe',
  'ação',
  'São João, 25°C',
  '„Straße“ – 5 €',
  'ÉTÉ à l’île',
  'päivää',
  'Þórður',
  '¿Qué?',
  'Nº 5, 3 m²',
  'Rua Augusta nºA',
  '“yes”—he said',
  'MªJosé',
])('%s is taken for Windows-1252', async (note) => {
  expect((await read(iconv.encode(CLEAN.replace('café', `"${note}"`), 'windows-1252')))[0].note).toBe(note);
});

test.each([
  ['shift_jis', '東京'],
  ['shift_jis', '山田'],
  ['shift_jis', 'カメラ'],
  ['shift_jis', 'ありがとう'],
  ['gbk', '男'],
  ['big5', '台北'],
  ['euc-kr', '서울'],
  ['windows-1251', 'Москва'],
])('%s text such as %s is not', async (encoding, note) => {
  await expect(read(iconv.encode(CLEAN.replace('café', note), encoding))).rejects.toThrow(/Name its encoding/);
});

test('a time in a number column takes the unit that the timestamp function shows', async () => {
  const options = { schema: z.object({ ts: z.number() }), timestampOf: ({ ts }) => ts * 1000 };
  expect(await read('ts\n2024-02-01T10:00:00Z', options)).toEqual([{ ts: 1_706_781_600 }]);
});

test('a bad row spoils only itself', async () => {
  const rows = await read(
    'id,at,amount,note\na,0,x\nb,2024-02-30,1\nc,0,1,"open\nd,0,1,x,y\ne,0,1,"two\nlines, ""quoted"""\nf,0,NA\n',
  );
  expect(rows).toEqual([
    '2: amount: "x" is not a number',
    '3: at: "2024-02-30" is not a time that exists',
    '4: its quotes do not pair up',
    '5: it has 5 cells, and the header has 4',
    { id: 'e', at: new Date(0), amount: 1, note: 'two\nlines, "quoted"' },
    '8: amount: NA stands for a missing value',
  ]);
});

test("a spreadsheet's day number is not taken for milliseconds", async () => {
  expect(await read('id,at,amount\na,45323.4167,1')).toEqual([expect.stringMatching(/day number/)]);
});

test('a missing column is one error', async () => {
  await expect(read('id,when,amount\na,0,1\nb,0,2\n')).rejects.toThrow(
    'in has no column named at. Its header, on line 1, has: id, when, amount',
  );
});

test('CSV output keeps text from becoming a formula, and leaves numbers alone', () => {
  expect(new CsvEncoder().row(JSON.stringify({ a: '=1', b: '+1', c: '-1', d: '@x', e: -1, f: 'x,"y"' }))).toBe(
    `'=1,'+1,'-1,'@x,-1,"x,""y"""\n`,
  );
});
