import { isChangeFormat, isRegistryFormat, type SourceFormat } from '../../api/formats.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import { plainDecoder } from '../codecs.js';
import type { GivenRecord } from '../given-record.js';
import { parseJson } from '../json.js';
import { exactly } from '../wide.js';
import { CsvRows } from './csv-rows.js';
import { awaitingDateOrder } from './date-order.js';
import type { FileContext, FileRow, RowParser } from './file-row.js';
import { JsonValues } from './json-values.js';
import { lineParser } from './lines.js';
import { textOf } from './text-stream.js';

const MAX_HEAD = 64 * 1024;

/** Makes a whole record of a value of JSON, or gives undefined to leave it out. */
export type RecordOf = (value: unknown) => GivenRecord | undefined;

/**
 * The records of a file, a batch at a time. Its content tells JSON from CSV; a source in `text`, `bytes` or its own
 * format gets lines.
 */
export async function* readRows(
  bytes: AsyncIterable<Buffer>,
  format: SourceFormat | RecordOf,
  context: FileContext,
): AsyncIterable<FileRow[]> {
  let parser = typeof format === 'function' ? undefined : lineFormat(format);
  const parserFor = (head: string): RowParser => {
    const chosen =
      typeof format === 'function'
        ? ofRecords(jsonParser(head, false) ?? lineParser(parseJson), format)
        : chooseParser(head, context);
    return chosen instanceof CsvRows ? chosen : awaitingDateOrder(chosen, context);
  };
  let head = '';
  try {
    for await (const text of textOf(bytes, context)) {
      if (parser !== undefined) {
        yield parser.push(text);
        continue;
      }
      head += text;
      if (!isEnough(head)) continue;
      parser = parserFor(head);
      yield parser.push(head);
    }
  } catch (error) {
    throw error instanceof JobError ? error : new JobError(`Cannot read ${context.name}: ${messageOf(error)}`);
  }
  if (parser === undefined) {
    parser = parserFor(head);
    yield parser.push(head);
  }
  yield parser.end();
}

function lineFormat(format: SourceFormat): RowParser | undefined {
  if (format === 'json' || isRegistryFormat(format) || isChangeFormat(format)) return undefined;
  const decoder = plainDecoder(format);
  return lineParser((text) => decoder.decode(Buffer.from(text), 0, Buffer.byteLength(text)));
}

function firstLines(head: string): string[] {
  return head.split(/[\r\n]+/, 20).filter((line) => line.trim() !== '');
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** One whole line is enough, unless it opens a JSON object that may go on. */
function isEnough(head: string): boolean {
  if (head.length >= MAX_HEAD) return true;
  const [first, second] = firstLines(head.replace(/[^\r\n]*$/, ''));
  return first !== undefined && (second !== undefined || !/^\s*\{\s*$|,\s*$/.test(first));
}

function ofRecords(parser: RowParser, recordOf: RecordOf): RowParser {
  const whole = ({ line, text, value, error }: FileRow): FileRow[] => {
    if (error !== undefined) return [{ line, text, error }];
    try {
      const record = recordOf(exactly(value));
      return record === undefined ? [] : [{ line, text, record }];
    } catch (reason) {
      return [{ line, text, error: messageOf(reason) }];
    }
  };
  return { push: (text) => parser.push(text).flatMap(whole), end: () => parser.end().flatMap(whole) };
}

/** Undefined unless the text starts as a JSON array or object. `arrays` says that a record is itself an array. */
function jsonParser(head: string, arrays: boolean): RowParser | undefined {
  const [first = '', ...others] = firstLines(head);
  if (
    /^\s*\[\s*($|[[\]{"\d-])/.test(first) &&
    !(others.length > 0 && /\]\s*\w/.test(first) && !isJson(first) && !first.includes('{'))
  )
    return new JsonValues(parseJson, !arrays || /^\s*\[\s*\[/.test(head));
  if (!/^\s*\{/.test(first)) return undefined;
  const onePerLine = isJson(first) || (others.length === 0 ? !/\}\s*,?\s*\{/.test(first) : isJson(others[0]));
  return onePerLine ? lineParser(parseJson) : new JsonValues(parseJson, false);
}

function chooseParser(head: string, context: FileContext): RowParser {
  const { shape, name } = context;
  const [first = '', ...others] = firstLines(head);
  const json = jsonParser(head, shape.type === 'array');
  if (json !== undefined) return json;
  if (shape.type === 'string')
    return lineParser((text) => (isJson(text) && text.trim()[0] === '"' ? JSON.parse(text) : text));
  const mostlyObjects = others.filter((line) => /^\s*\{/.test(line)).length * 2 > others.length;
  const scalars =
    shape.columns === undefined &&
    (isJson(first) || (shape.type ?? 'object') !== 'object') &&
    !/\.[ct]sv(\.gz)?$/i.test(name);
  return mostlyObjects || scalars || /\.(jsonl?|ndjson)(\.gz)?$/i.test(name)
    ? lineParser(parseJson)
    : new CsvRows(context);
}
