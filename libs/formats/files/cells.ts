import type { Column } from '../columns.js';
import { Ambiguous, type Conventions } from '../conventions.js';
import { parseJson } from '../json.js';
import { looksLikeTime, parseTime } from '../times.js';
import { exactly, Wide } from '../wide.js';
import type { FileContext } from './file-row.js';
import { looksLikeNumber, plainNumber } from './numbers.js';

const BOOLEANS: ReadonlyMap<string, boolean> = new Map([
  ...['true', 'yes', '1', 't', 'y'].map((word) => [word, true] as const),
  ...['false', 'no', '0', 'f', 'n'].map((word) => [word, false] as const),
]);
/** In a text column these could be real values, so there only `NA` and the empty cell are missing. */
const ALSO_MISSING = /^(n\/a|#n\/a|null|nan|none)$/i;

/** Whether a cell could be of its column's type, which tells a row of data from a header or a title. */
export function couldBe({ type }: Column, cell: string): boolean {
  if (type === 'text' || type === 'json' || cell === '' || cell === 'NA') return true;
  return type === 'boolean' ? BOOLEANS.has(cell.toLowerCase()) : looksLikeNumber(cell) || looksLikeTime(cell);
}

/** Gives a row's cells the types of their columns. */
export class CellReader {
  readonly #context: FileContext;
  readonly #fields: readonly { column: Column; at: number }[];
  readonly #conventions: Conventions;
  readonly #usualMark: '.' | undefined;
  /** For a number column that holds times as text: how many milliseconds the job takes one unit to be. */
  readonly #timeUnits = new Map<string, number>();
  #wide = false;

  constructor(context: FileContext, fields: readonly { column: Column; at: number }[], separator: string) {
    this.#context = context;
    this.#fields = fields;
    this.#conventions = context.conventions;
    // Semicolons are what spreadsheets use where the comma is the decimal mark.
    this.#usualMark = separator === ';' ? undefined : '.';
  }

  /** Changes whenever a convention is learnt. */
  get knowledge(): string {
    return `${this.#conventions.decimal} ${this.#conventions.dateOrder}`;
  }

  /** Throws `Ambiguous` only after reading every cell, since a later one may show the convention. */
  read(cells: readonly string[], text: string): unknown {
    this.#wide = false;
    const record: Record<string, unknown> = {};
    let times: [string, number][] | undefined;
    let ambiguous: Ambiguous | undefined;
    for (const { column, at } of this.#fields) {
      const cell = cells[at] ?? '';
      try {
        const missing =
          cell === '' ||
          (column.type === 'text' ? cell === 'NA' && !text.includes('"NA"') : cell === 'NA' || ALSO_MISSING.test(cell));
        if (missing && column.nullable) record[column.name] = null;
        else if (missing && column.required)
          throw new Error(cell === '' ? 'the cell is empty' : `${cell} stands for a missing value`);
        else if (missing) continue;
        else if ((column.type !== 'number' && column.type !== 'integer') || cell.length < 8 || !looksLikeTime(cell))
          record[column.name] = this.#convert(column, cell);
        else times = [...(times ?? []), [column.name, parseTime(cell, this.#conventions)]];
      } catch (error) {
        (error as Error).message = `${column.name}: ${(error as Error).message}`;
        if (!(error instanceof Ambiguous)) throw error;
        ambiguous ??= error;
      }
    }
    if (ambiguous !== undefined) throw ambiguous;
    for (const [name, millis] of times ?? []) record[name] = millis / this.#timeUnit(record, name, millis);
    return this.#wide ? new Wide(record) : record;
  }

  #convert({ name, type }: Column, cell: string): unknown {
    const plain = (): string => plainNumber(cell, this.#conventions, type !== 'number', this.#usualMark);
    switch (type) {
      case 'text':
        return cell;
      case 'number':
      case 'integer':
        return this.#kept(numberOf(plain()));
      case 'bigint':
        return BigInt(plain().replace(/\.0*$/, ''));
      case 'json':
        return this.#kept(parseJson(cell));
      case 'boolean':
        if (!BOOLEANS.has(cell.toLowerCase())) throw new Error(`"${cell}" is not true or false`);
        return BOOLEANS.get(cell.toLowerCase());
      default: {
        const count =
          looksLikeTime(cell) || !looksLikeNumber(cell) ? undefined : (exactly(numberOf(plain())) as number | bigint);
        if (count !== undefined && count > 10_000 && count < 100_000)
          throw new Error(
            `"${cell}" looks like a spreadsheet's day number. Format the column as a date, and save it again`,
          );
        const date =
          count === undefined ? new Date(parseTime(cell, this.#conventions)) : this.#context.dateOf(count, name);
        return type === 'date' ? date : date.toISOString();
      }
    }
  }

  #kept(decoded: unknown): unknown {
    this.#wide ||= decoded instanceof Wide;
    return exactly(decoded);
  }

  /** A number column says nothing of its unit, but the job's timestamp function does. */
  #timeUnit(record: object, name: string, millis: number): number {
    const gives = (unit: number): boolean => this.#context.timestampOf({ ...record, [name]: millis / unit }) === millis;
    const unit = this.#timeUnits.get(name) ?? [1, 1000].find(gives);
    if (unit === undefined)
      throw new Error(`${name}: the cell is a time, and the schema wants a number. Declare the field as a date`);
    if (millis !== 0) this.#timeUnits.set(name, unit);
    return unit;
  }
}

function numberOf(plain: string): number | Wide {
  const number = Number(plain);
  return Math.abs(number) > Number.MAX_SAFE_INTEGER && /^[+-]?\d{1,1000}(\.0*)?$/.test(plain)
    ? new Wide(BigInt(plain.split('.')[0]))
    : number;
}
