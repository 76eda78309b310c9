import { hasFields } from '../../values/fields.js';
import { toJson } from '../json.js';
import { exactly, withAllDigits } from '../wide.js';

/** Writes JSON records as CSV rows. Columns are in the order in which their fields first appear. */
export class CsvEncoder {
  readonly columns: string[] = [];

  /** A row for the columns so far, to which the record's new fields are added first. */
  row(json: string): string {
    const value: unknown = exactly(withAllDigits(json, JSON.parse(json)));
    const fields = new Map(Object.entries(hasFields(value) ? value : { value }));
    for (const name of fields.keys()) if (!this.columns.includes(name)) this.columns.push(name);
    return csvLine(this.columns.map((name) => cellOf(fields.get(name))));
  }

  header(): string {
    return csvLine(this.columns.map(cellOf));
  }
}

function cellOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (typeof value !== 'string') return toJson(value, 'number');
  // The apostrophe makes a spreadsheet take as text what it would otherwise run as a formula.
  return /^(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value;
}

export function csvLine(cells: readonly string[]): string {
  // Semicolons and tabs are quoted too, since a spreadsheet may be set to split on them.
  const quoted = cells.map((cell) =>
    /[",;\t\r\n]|^\s|\s$|^NA$/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell,
  );
  return `${quoted.join(',') || '""'}\n`;
}
