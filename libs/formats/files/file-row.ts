import type { RecordShape } from '../columns.js';
import type { Conventions } from '../conventions.js';
import type { GivenRecord } from '../given-record.js';

/** One record of a file: its value, or why it has none. */
export interface FileRow {
  readonly line: number;
  readonly text: string;
  /** Plain or `Wide`. */
  readonly value?: unknown;
  /** In place of `value`, where the file holds whole Kafka records. */
  readonly record?: GivenRecord;
  readonly error?: string;
}

/** Takes a file's text piece by piece. */
export interface RowParser {
  push(text: string): FileRow[];
  end(): FileRow[];
}

/** How many rows may wait for a later one to show how numbers or dates are written. */
export const MAX_WAITING = 200_000;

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
  /** What the options say of numbers and dates, and what the rows so far have shown. */
  readonly conventions: Conventions;
  /** The Date that a number stands for. */
  dateOf(count: number | bigint, field: string): Date;
  /** Reads a row as the job will, which may show the order of day and month. True if it needs that to be known. */
  isAmbiguous(row: FileRow): boolean;
  /** The event time that the job would give this value, or NaN. */
  timestampOf(value: unknown): number;
  warn(message: string): void;
}
