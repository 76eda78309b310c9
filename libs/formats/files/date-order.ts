import { type FileContext, type FileRow, MAX_WAITING, type RowParser } from './file-row.js';

/** JSON text that starts with a day and a month, in either order. */
const DAY_AND_MONTH = /"(?:[a-z]{3,9},\s+)?\d{1,2}\\?[-/. ] ?\d{1,2}\\?[-/. ]/i;

/** Holds back rows of JSON from one with a date such as 01/03/2024, until a later one shows which is the day. */
export function awaitingDateOrder(parser: RowParser, context: FileContext): RowParser {
  const { conventions, live } = context;
  let waiting: FileRow[] = [];
  const take = (rows: FileRow[]): FileRow[] => {
    if (waiting.length === 0 && conventions.dateOrder !== undefined) return rows;
    let ready: FileRow[] = [];
    for (const row of rows) {
      const ambiguous = conventions.dateOrder === undefined && DAY_AND_MONTH.test(row.text) && context.isAmbiguous(row);
      if (!ambiguous && waiting.length === 0) ready.push(row);
      else if (waiting.push(row) > MAX_WAITING || conventions.dateOrder !== undefined)
        [ready, waiting] = [ready.concat(waiting), []];
    }
    return ready;
  };
  return live ? parser : { push: (text) => take(parser.push(text)), end: () => take(parser.end()).concat(waiting) };
}
