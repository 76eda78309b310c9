/** Works out a table's separator and where its columns are, from its first lines. */
import { JobError } from '../../errors/job-error.js';
import type { Column } from '../columns.js';
import { looksLikeTime } from '../times.js';
import { couldBe } from './cells.js';
import { splitCells } from './csv-cells.js';
import type { FileContext } from './file-row.js';
import type { Line } from './lines.js';
import { looksLikeNumber } from './numbers.js';

const SEPARATORS = [',', ';', '\t', '|', ' '];

export interface CsvLayout {
  readonly separator: string;
  readonly fields: readonly { column: Column; at: number }[];
  /** How many cells a row has. */
  readonly width: number;
  /** The header's text, and the number of the last line that is not data. */
  readonly header: string | undefined;
  readonly skip: number;
}

interface Reading extends Line {
  readonly separator: string;
  readonly cells: string[];
}

/** Undefined if these lines do not settle it and more may follow. */
export function findLayout(all: readonly Line[], context: FileContext, final: boolean): CsvLayout | undefined {
  const lines = all.filter(({ text }) => /[^\s,;|"]/.test(text));
  const declared = /^"?sep=(.)"?[\s,;]*$/i.exec(lines[0]?.text ?? '')?.[1];
  const skip = declared === undefined ? 0 : (lines.shift() as Line).number;
  const given = declared ?? context.options.separator;
  const readings = lines.flatMap((line) =>
    (given === undefined ? SEPARATORS : [given]).flatMap((separator) => read(line, separator)),
  );
  const { columns } = context.shape;
  if (columns === undefined) return layoutWithoutSchema(readings, final);

  const named = ({ cells }: Reading): Column[] => columns.filter((column) => placesOf(column, cells).length > 0);
  const isHeader = (reading: Reading): boolean =>
    named(reading).length > 0 && columns.every((c) => !c.required || named(reading).includes(c));
  const data = readings.find(
    (r) => r.cells.length === columns.length && columns.every((column, at) => couldBe(column, r.cells[at])),
  );
  const typed = columns.some(({ type }) => type !== 'text');
  const header = readings.find(
    (reading) => isHeader(reading) && (!typed || reading.number <= (data?.number ?? Infinity)),
  );
  if (header !== undefined) return headed(header, named(header), context);
  if (data === undefined && !final) return undefined;

  const above = readings.filter(({ number }) => number < (data?.number ?? Infinity) + (typed ? 0 : 1));
  const partial = above
    .filter((reading) => named(reading).length > 0)
    .sort((a, b) => named(b).length - named(a).length)[0];
  const other = above.find(
    (r) => r.separator !== ' ' && r.cells.length >= Math.max(2, columns.length) && typed && r.cells.every(isWord),
  );
  const wrong = partial ?? other;
  if (wrong !== undefined && !context.live) {
    const missing = columns
      .filter((column) => column.required && !named(wrong).includes(column))
      .map(({ name }) => name);
    throw new JobError(
      `${context.name} has no column named ${missing.join(' or ')}. Its header, on line ${wrong.number}, has: ${wrong.cells.join(', ')}`,
    );
  }
  const separator = data?.separator ?? widest(readings.filter((r) => r.separator !== ' '))?.separator ?? given ?? ',';
  return {
    separator,
    fields: columns.map((column, at) => ({ column, at })),
    width: columns.length,
    header: undefined,
    skip,
  };
}

function read(line: Line, separator: string): Reading[] {
  try {
    const cells = splitCells(line.text, separator);
    while (cells.length > 1 && cells.at(-1) === '' && line.text.endsWith(separator)) cells.pop();
    return [{ ...line, separator, cells }];
  } catch {
    return [];
  }
}

function isWord(cell: string): boolean {
  return cell !== '' && !looksLikeNumber(cell) && !looksLikeTime(cell);
}

function widest(readings: readonly Reading[]): Reading | undefined {
  return readings.reduce<Reading | undefined>(
    (best, reading) => (best && best.cells.length >= reading.cells.length ? best : reading),
    undefined,
  );
}

/** Where a column's name is among a header's cells: as it is written, or else whatever its case and spacing. */
function placesOf({ name }: Column, cells: readonly string[]): number[] {
  const loose = (text: string): string =>
    text
      .normalize()
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]/gu, '');
  const matches = cells.includes(name)
    ? (cell: string): boolean => cell === name
    : (cell: string): boolean => loose(cell) === loose(name);
  return cells.flatMap((cell, at) => (matches(cell) ? [at] : []));
}

function headed(header: Reading, columns: readonly Column[], context?: FileContext): CsvLayout {
  const fields = columns.map((column) => {
    const [at, again] = placesOf(column, header.cells);
    if (again !== undefined)
      throw new JobError(`${context?.name ?? 'The input'} has two columns named ${column.name}. Rename one.`);
    return { column, at };
  });
  return { separator: header.separator, fields, width: header.cells.length, header: header.text, skip: header.number };
}

/** With no schema to go by, the first of the widest lines is the header, and every cell is text. */
function layoutWithoutSchema(readings: readonly Reading[], final: boolean): CsvLayout | undefined {
  const header = widest(readings.filter(({ separator }) => separator !== ' ')) ?? readings[0];
  if (header === undefined)
    return final ? { separator: ',', fields: [], width: 0, header: undefined, skip: 0 } : undefined;
  const names = header.cells.filter((name) => name !== '' && name !== '__proto__');
  return headed(
    header,
    names.map((name) => ({ name, type: 'text', required: false, nullable: false })),
  );
}
