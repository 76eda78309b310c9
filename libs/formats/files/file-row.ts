import type { RecordShape } from '../columns.js';
import type { Conventions } from '../conventions.js';

/** One record of a file: its value, or why it has none. */
export interface FileRow {
  readonly line: number;
  readonly text: string;
  readonly value?: unknown;
  readonly error?: string;
}

/** Takes a file's text piece by piece. */
export interface RowParser {
  push(text: string): FileRow[];
  end(): FileRow[];
}

/** What the user can say about files, where their content does not. */
export interface FileOptions extends Readonly<Conventions> {
  readonly encoding?: string;
  readonly separator?: string;
}

export interface FileContext {
  /** The file's name in messages. */
  readonly name: string;
  readonly options: FileOptions;
  readonly shape: RecordShape;
  /** True for lines that arrive one at a time, so that none can wait for a later one to explain it. */
  readonly live: boolean;
  /** The event time that the job would give this value, or NaN. */
  timestampOf(value: unknown): number;
  warn(message: string): void;
}
