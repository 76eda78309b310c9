import { MAX_RECORD_BYTES } from '../../values/limits.js';
import type { FileRow, RowParser } from './file-row.js';
import { rowOf } from './lines.js';

/** Finds where each value of a JSON array, or of a run of pretty-printed values, ends. `JSON.parse` does the rest. */
export class JsonValues implements RowParser {
  readonly #read: (text: string) => unknown;
  /** Whether an outermost array is a list of records rather than a record. */
  readonly #unwrap: boolean;
  #inList = false;
  #depth = 0;
  #inString = false;
  #escaped = false;
  #line = 1;
  #last = '';
  /** The text so far of a value that began in an earlier piece, and its line. */
  #value: { text: string; line: number } | undefined;

  constructor(read: (text: string) => unknown, unwrap: boolean) {
    this.#read = read;
    this.#unwrap = unwrap;
  }

  push(text: string): FileRow[] {
    const rows: FileRow[] = [];
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const character = text[at];
      if (character === '\r' || (character === '\n' && this.#last !== '\r')) this.#line++;
      this.#last = character;
      if (this.#value === undefined) {
        if (this.#isBetweenValues(character)) continue;
        this.#value = { text: '', line: this.#line };
        start = at;
      }
      const end = this.#endOfValue(character, at);
      if (end < 0) continue;
      rows.push(this.#finish(text.slice(start, end)));
      if (end === at) this.#isBetweenValues(character);
    }
    if (this.#value !== undefined && this.#value.text.length <= MAX_RECORD_BYTES) this.#value.text += text.slice(start);
    return rows;
  }

  end(): FileRow[] {
    if (this.#value !== undefined) return [this.#finish('')];
    return this.#inList
      ? [{ line: this.#line, text: '', error: 'the input ends inside its JSON array, so it may have been cut short' }]
      : [];
  }

  #isBetweenValues(character: string): boolean {
    if (character !== (this.#inList ? ']' : '[') || !this.#unwrap) return character === ',' || character.trim() === '';
    this.#inList = !this.#inList;
    return true;
  }

  /** Where the value ends, if `character` ends it, and otherwise -1. */
  #endOfValue(character: string, at: number): number {
    if (this.#inString) {
      // A string cannot hold a line end, so a missing quote spoils only its own line.
      this.#inString = (character !== '"' || this.#escaped) && character !== '\n';
      this.#escaped = character === '\\' && !this.#escaped;
    } else if (character === '"') this.#inString = true;
    else if (character === '{' || character === '[') this.#depth++;
    else if (this.#depth === 0) return ',\r\n'.includes(character) || (character === ']' && this.#inList) ? at : -1;
    else if ((character === '}' || character === ']') && --this.#depth === 0) return at + 1;
    return -1;
  }

  #finish(tail: string): FileRow {
    const { text, line } = this.#value as { text: string; line: number };
    this.#value = undefined;
    return rowOf(line, text + tail, this.#read);
  }
}
