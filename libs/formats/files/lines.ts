import { MAX_RECORD_BYTES } from '../../values/limits.js';
import type { FileRow, RowParser } from './file-row.js';

export interface Line {
  readonly number: number;
  readonly text: string;
}

/** Splits at LF, CRLF or CR. An endless line is kept only to just past the size limit, which is enough to reject it. */
export class LineSplitter {
  #rest = '';
  #number = 0;
  #afterReturn = false;

  push(piece: string): Line[] {
    if (piece === '') return [];
    const text = this.#afterReturn && piece[0] === '\n' ? piece.slice(1) : piece;
    this.#afterReturn = piece.endsWith('\r');
    const parts = text.includes('\r') ? text.split(/\r\n|\r|\n/) : text.split('\n');
    parts[0] = this.#rest.length > MAX_RECORD_BYTES ? this.#rest : this.#rest + parts[0];
    this.#rest = parts.pop() as string;
    return parts.map((part) => ({ number: ++this.#number, text: part }));
  }

  end(): Line[] {
    // Some old programs end a file with Ctrl-Z.
    return this.#rest === '' || this.#rest === '\x1a' ? [] : this.push('\n');
  }
}

/** The row that `read` makes of `text`, or the reason why it could not. */
export function rowOf(line: number, text: string, read: (text: string) => unknown): FileRow {
  if (text.length > MAX_RECORD_BYTES)
    return { line, text, error: `it is longer than the limit of ${MAX_RECORD_BYTES} bytes` };
  if (!text.isWellFormed())
    return { line, text, error: "it has bytes that are not valid in the input's encoding; see --encoding" };
  try {
    return { line, text, value: read(text) };
  } catch (error) {
    return { line, text, error: (error as Error).message };
  }
}

/** One record for each line that is not blank. */
export function lineParser(read: (text: string) => unknown): RowParser {
  const splitter = new LineSplitter();
  const rows = (lines: Line[]): FileRow[] =>
    lines.filter(({ text }) => text.trim() !== '').map(({ number, text }) => rowOf(number, text, read));
  return { push: (text) => rows(splitter.push(text)), end: () => rows(splitter.end()) };
}
