/** An application's own values, as the input of a source. */
import { messageOf } from '../../errors/job-error.js';
import type { FileRow } from '../../formats/files/file-row.js';
import { givenRecord } from '../../formats/given-record.js';
import { toJson } from '../../formats/json.js';
import type { Stage } from '../../plan/plan.js';
import { copy } from '../../values/copy.js';
import type { OpenInput } from './open-input.js';

const BATCH = 1000;

type Values = Iterable<unknown> | AsyncIterable<unknown>;

export function givenInput({ name, source }: Stage, values: Values, areRecords = false): Omit<OpenInput, 'trial'> {
  const iterator = Symbol.asyncIterator in values ? values[Symbol.asyncIterator]() : values[Symbol.iterator]();
  let line = 0;
  const rowOf = (value: unknown): FileRow => {
    line++;
    try {
      const own = copy(value);
      const given = areRecords ? { record: givenRecord(own) } : { value: own };
      return {
        line,
        ...given,
        get text(): string {
          return toJson(own);
        },
      };
    } catch (error) {
      return { line, text: '', error: messageOf(error) };
    }
  };
  return {
    name: `input ${name}`,
    // What is loaded first has to end, and anything else may wait for as long as it likes.
    live: Symbol.asyncIterator in values && !source?.loadFirst,
    rows: batches(iterator, rowOf),
    progress: () => undefined,
    blank: () => false,
    conventions: {},
    close() {
      // A stream's iterator does not return while it waits.
      (values as { destroy?(): void }).destroy?.();
      (async () => iterator.return?.())().catch(() => {});
    },
  };
}

/** A batch has what comes without waiting for the event loop. */
async function* batches(
  iterator: Iterator<unknown> | AsyncIterator<unknown>,
  rowOf: (value: unknown) => FileRow,
): AsyncIterable<FileRow[]> {
  let rows: FileRow[] = [];
  let turned: Promise<undefined> | undefined;
  try {
    for (let next = iterator.next(); ; ) {
      const result = await (turned === undefined ? next : Promise.race([next, turned]));
      if (result?.done) break;
      if (result !== undefined) rows.push(rowOf(result.value));
      if (result === undefined || rows.length === BATCH) {
        yield rows;
        [rows, turned] = [[], undefined];
      } else turned ??= new Promise((turn) => setImmediate(turn, undefined));
      if (result !== undefined) next = iterator.next();
    }
  } finally {
    // Also before a failure is passed on.
    yield rows;
  }
}
