import { parse } from 'csv-parse/sync';

/** A row's cells, with the space around unquoted ones trimmed. */
export function splitCells(text: string, separator: string): string[] {
  // Without quotes there is nothing to parse, and a split is many times faster.
  if (!text.includes('"'))
    return separator === ' ' ? text.trim().split(/\s+/) : text.split(separator).map((cell) => cell.trim());
  const simple = splitSimplyQuoted(text, separator);
  if (simple !== undefined) return simple;
  const single = separator === ' ' ? text.trim().replace(/("[^"]*")|\s+/g, (_, quoted) => quoted ?? ' ') : text;
  const options = { delimiter: separator, record_delimiter: '\r', trim: separator !== ' ' };
  try {
    return parse(single, options)[0];
  } catch (error) {
    // A quote in the middle of a cell, as in 5" disk, is only a character.
    if ((error as { code?: string }).code === 'INVALID_OPENING_QUOTE')
      return parse(single, { ...options, relax_quotes: true })[0];
    throw new Error('its quotes do not pair up');
  }
}

/** The cells, if no quoted one holds a separator or a quote. This spares setting up csv-parse for each row. */
function splitSimplyQuoted(text: string, separator: string): string[] | undefined {
  if (separator === ' ') return undefined;
  const cells = text.split(separator);
  for (let at = 0; at < cells.length; at++) {
    const cell = cells[at].trim();
    if (!cell.includes('"')) cells[at] = cell;
    else if (cell[0] === '"' && cell.indexOf('"', 1) === cell.length - 1) cells[at] = cell.slice(1, -1);
    else return undefined;
  }
  return cells;
}

/** Whether a quoted cell is still open at the end of `line`, given whether one was at its start. */
export function endsInQuotes(line: string, separator: string, open: boolean): boolean {
  let inside = open;
  for (let at = line.indexOf('"'); at >= 0; at = line.indexOf('"', at + 1)) {
    if (inside && line[at + 1] === '"') at++;
    else if (inside) inside = false;
    else inside = startsCell(line, at, separator);
  }
  return inside;
}

function startsCell(line: string, at: number, separator: string): boolean {
  let before = at - 1;
  while (line[before] === ' ' && separator !== ' ') before--;
  return before < 0 || line[before] === separator;
}
