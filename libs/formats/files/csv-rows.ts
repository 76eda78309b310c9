import { JobError } from '../../errors/job-error.js';
import { Ambiguous } from '../conventions.js';
import { CellReader } from './cells.js';
import { endsInQuotes, splitCells } from './csv-cells.js';
import { type CsvLayout, findLayout } from './csv-layout.js';
import { type FileContext, type FileRow, MAX_WAITING, type RowParser } from './file-row.js';
import { type Line, LineSplitter, rowOf } from './lines.js';

/** A header or a row of data must come within this many lines. */
const HEAD_LINES = 50;
const MAX_LINES_IN_A_CELL = 1000;

export class CsvRows implements RowParser {
  readonly #context: FileContext;
  readonly #splitter = new LineSplitter();
  #table: { layout: CsvLayout; cells: CellReader } | undefined;
  /** Lines before the layout is known, or of a row whose quoted cell is still open. */
  #lines: Line[] = [];
  #waiting: { rows: Line[]; knowledge: string; reason: string } | undefined;
  #ready: FileRow[] = [];

  constructor(context: FileContext) {
    this.#context = context;
  }

  push(text: string): FileRow[] {
    return this.#take(this.#splitter.push(text), false);
  }

  end(): FileRow[] {
    const rows = this.#take(this.#splitter.end(), true);
    if (this.#waiting !== undefined) throw this.#ambiguity();
    return rows;
  }

  #take(more: Line[], final: boolean): FileRow[] {
    const lines = this.#lines.concat(more);
    this.#lines = [];
    this.#ready = [];
    if (this.#table === undefined) {
      const layout = findLayout(
        lines.slice(0, HEAD_LINES),
        this.#context,
        !this.#context.live && (final || lines.length >= HEAD_LINES),
      );
      if (layout === undefined) return this.#undecided(lines);
      this.#table = { layout, cells: new CellReader(this.#context, layout.fields, layout.separator) };
    }
    const { skip, separator } = this.#table.layout;
    for (let at = 0; at < lines.length; at++) {
      if (lines[at].number <= skip) continue;
      const last = lastLineOfRow(lines, at, separator);
      if (last === undefined && !final && !this.#context.live && lines.length - at < MAX_LINES_IN_A_CELL) {
        this.#lines = lines.slice(at);
        break;
      }
      const row = last === undefined || last === at ? lines[at] : joined(lines.slice(at, last + 1), separator);
      if (row !== lines[at]) at = last as number;
      this.#row(row);
    }
    return this.#ready;
  }

  #undecided(lines: Line[]): FileRow[] {
    const names = this.#context.shape.columns?.map(({ name }) => name).join(', ');
    if (!this.#context.live) this.#lines = lines;
    const rejected = this.#context.live ? lines.filter(({ text }) => text.trim() !== '') : [];
    return rejected.map(({ number, text }) => ({
      line: number,
      text,
      error: `it is neither a header nor a row of ${names}`,
    }));
  }

  #row(line: Line): void {
    const { layout, cells } = this.#table as { layout: CsvLayout; cells: CellReader };
    if (line.text === layout.header || !/[^\s,;|"]/.test(line.text)) return;
    let ambiguity: string | undefined;
    const row = rowOf(line.number, line.text, (text) => {
      try {
        return cells.read(checkedCells(text, layout), text);
      } catch (error) {
        if (error instanceof Ambiguous && !this.#context.live) ambiguity = error.message;
        throw error;
      }
    });
    if (ambiguity !== undefined)
      this.#waiting ??= { rows: [], knowledge: cells.knowledge, reason: `line ${line.number}: ${ambiguity}` };
    const waiting = this.#waiting;
    if (waiting === undefined) this.#ready.push(row);
    else if (waiting.rows.push(line) > MAX_WAITING) throw this.#ambiguity();
    else if (cells.knowledge !== waiting.knowledge) {
      this.#waiting = undefined;
      for (const again of waiting.rows) this.#row(again);
    }
  }

  #ambiguity(): JobError {
    return new JobError(`${this.#context.name} ${this.#waiting?.reason}`);
  }
}

function checkedCells(text: string, { separator, width, header }: CsvLayout): string[] {
  const cells = splitCells(text, separator);
  if (cells.length > width && cells.slice(width).some((cell) => cell !== '')) {
    throw new Error(
      `it has ${cells.length} cells, and ${header === undefined ? 'with no header the schema takes' : 'the header has'} ${width}`,
    );
  }
  return cells;
}

function lastLineOfRow(lines: readonly Line[], first: number, separator: string): number | undefined {
  const end = Math.min(lines.length, first + MAX_LINES_IN_A_CELL);
  for (let at = first; at < end; at++) if (!endsInQuotes(lines[at].text, separator, at > first)) return at;
  return undefined;
}

/** The lines as one row. If they make none, only the first is at fault: its quote was never meant to open a cell. */
function joined(lines: readonly Line[], separator: string): Line {
  const text = lines.map((line) => line.text).join('\n');
  try {
    splitCells(text, separator);
    return { number: lines[0].number, text };
  } catch {
    return lines[0];
  }
}
