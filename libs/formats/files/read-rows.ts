import { type Format, isRegistryFormat } from '../../api/formats.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import { plainDecoder } from '../codecs.js';
import { parseJson } from '../json.js';
import { reviver } from '../revive.js';
import { CsvRows } from './csv-rows.js';
import type { FileContext, FileRow, RowParser } from './file-row.js';
import { JsonValues } from './json-values.js';
import { lineParser } from './lines.js';
import { textOf } from './text-stream.js';

const MAX_HEAD = 64 * 1024;

/**
 * The records of a file, a batch at a time. Its content tells JSON from CSV; a source in `text`, `bytes` or its own
 * format gets lines.
 */
export async function* readRows(
  bytes: AsyncIterable<Buffer>,
  format: Format,
  context: FileContext,
): AsyncIterable<FileRow[]> {
  let parser = lineFormat(format);
  let head = '';
  try {
    for await (const text of textOf(bytes, context)) {
      if (parser !== undefined) {
        yield parser.push(text);
        continue;
      }
      head += text;
      if (!isEnough(head)) continue;
      parser = chooseParser(head, context);
      yield parser.push(head);
    }
  } catch (error) {
    throw error instanceof JobError ? error : new JobError(`Cannot read ${context.name}: ${messageOf(error)}`);
  }
  if (parser === undefined) {
    parser = chooseParser(head, context);
    yield parser.push(head);
  }
  yield parser.end();
}

function lineFormat(format: Format): RowParser | undefined {
  if (format === 'json' || isRegistryFormat(format)) return undefined;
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

function chooseParser(head: string, context: FileContext): RowParser {
  const { shape, options, name } = context;
  const revive = reviver(shape, { dateOrder: options.dateOrder, timeZone: options.timeZone });
  const read = (text: string): unknown => (revive === undefined ? parseJson(text) : revive(parseJson(text)));
  const [first = '', ...others] = firstLines(head);
  if (
    /^\s*\[\s*($|[[\]{"\d-])/.test(first) &&
    !(others.length > 0 && /\]\s*\w/.test(first) && !isJson(first) && !first.includes('{'))
  ) {
    const isRecord = shape.type === 'array' && !/^\s*\[\s*\[/.test(head);
    return new JsonValues(read, !isRecord);
  }
  if (/^\s*\{/.test(first)) {
    const onePerLine = isJson(first) || (others.length === 0 ? !/\}\s*,?\s*\{/.test(first) : isJson(others[0]));
    return onePerLine ? lineParser(read) : new JsonValues(read, false);
  }
  if (shape.type === 'string')
    return lineParser((text) => (isJson(text) && text.trim()[0] === '"' ? JSON.parse(text) : text));
  const mostlyObjects = others.filter((line) => /^\s*\{/.test(line)).length * 2 > others.length;
  const scalars =
    shape.columns === undefined &&
    (isJson(first) || (shape.type ?? 'object') !== 'object') &&
    !/\.[ct]sv(\.gz)?$/i.test(name);
  return mostlyObjects || scalars || /\.(jsonl?|ndjson)(\.gz)?$/i.test(name) ? lineParser(read) : new CsvRows(context);
}
