import type { SourceSpec } from '../../api/specs.js';
import { keyText } from '../../api/table.js';
import type { Conventions } from '../../formats/conventions.js';
import type { FileContext, FileRow } from '../../formats/files/file-row.js';
import { changed, isContainer, type Step, stepsInto } from '../../formats/schema/choose.js';
import { parseTime } from '../../formats/times.js';
import { exactly, Wide } from '../../formats/wide.js';
import { TimeReader } from '../../operators/time-reader.js';
import { type Stage, topicOrigin } from '../../plan/plan.js';
import type { Feed } from '../../runtime/source/feed.js';
import { GivenRecords } from '../../runtime/source/given-records.js';
import { Preparer } from '../../runtime/source/preparer.js';
import { TableReader } from '../../runtime/source/table-reader.js';
import { validate } from '../../runtime/source/validate.js';
import { copy } from '../../values/copy.js';

interface TextTime {
  readonly text: string;
  /** Undefined if it could be two. */
  readonly time: Date | undefined;
  readonly step: Step | undefined;
}

/** Reads rows of a file as their source will, ahead of the job, to learn how the job takes their times. */
export class RowTrial {
  readonly forReader: Pick<FileContext, 'dateOf' | 'isAmbiguous' | 'timestampOf'>;
  readonly #stage: Stage;
  readonly #records: GivenRecords;
  readonly #preparer: Preparer;
  readonly #table: TableReader | undefined;
  #read: TextTime[] = [];

  constructor(stage: Stage, conventions: Conventions, warn: (message: string) => void) {
    const source = stage.source as SourceSpec;
    const origin = topicOrigin(stage);
    const loud = new TimeReader(`source ${stage.name}`, origin.timeUnit, warn);
    const quiet = new TimeReader('', origin.timeUnit, () => {});
    this.#stage = stage;
    this.#records = new GivenRecords(origin, Date);
    this.#preparer = new Preparer(source, {
      source: stage.name,
      partition: () => 0,
      conventions,
      dateOf: (count, field) => quiet.dateOf(count, field),
      read: (text, time, step) => this.#read.push({ text, time, step }),
      rounded() {},
    });
    this.#table = source.table && new TableReader(source, this.#preparer, () => {});
    this.forReader = {
      dateOf: (count, field) => loud.dateOf(count, field),
      isAmbiguous: (row) => this.#try(row) !== undefined && this.#read.some(({ time }) => time === undefined),
      timestampOf(value) {
        try {
          const checked = source.schema ? validate(stage.name, source.schema['~standard'], value) : value;
          return Math.floor(quiet.eventTime(source.time?.timestamp(checked), -Infinity));
        } catch {
          return Number.NaN;
        }
      },
    };
  }

  /**
   * A row's value as it must be in a topic, where no option says how to read dates. With `typed`, it has the Dates and
   * BigInts that the schema wants. Throws if a time cannot be read.
   */
  portable(row: FileRow, typed: boolean): unknown {
    const value = row.record ? row.record.value : exactly(row.value);
    const selects = topicOrigin(this.#stage).select !== undefined;
    this.#read = [];
    const converted = row.record ? value : this.#preparer.converted(value);
    if (typed && converted !== value) return converted;
    const failure = selects || row.record ? this.#try(row) : undefined;
    if (failure !== undefined && this.#read.some(({ time }) => time === undefined)) throw failure;
    const local = this.#read.filter(({ text, time }) => time !== undefined && time.getTime() !== timeAnywhere(text));
    // What `select` has made of the fields' names is not known.
    const rewrite = (held: unknown, step?: Step): unknown =>
      isContainer(held)
        ? changed(held, stepsInto(held), rewrite)
        : (local.find((each) => each.text === held && (selects || each.step === step))?.time ?? held);
    return local.length === 0 ? value : rewrite(value);
  }

  /** For a table, the key of the row that this is about, as text. */
  tableKey(row: FileRow): string | undefined {
    try {
      const change = this.#table?.read(this.#feedOf(row)).at(-1);
      return change && keyText(change.key);
    } catch {
      return undefined;
    }
  }

  #feedOf(row: FileRow): Pick<Feed, 'decode' | 'arrival'> {
    const given = row.value instanceof Wide ? row : { ...row, value: copy(row.value) };
    return {
      decode: () => this.#records.decode(given),
      arrival: () => this.#records.arrival(given, 0, () => Buffer.from(row.text)),
    };
  }

  /** Returns why the row is bad, if it is. */
  #try(row: FileRow): unknown {
    this.#read = [];
    try {
      if (this.#table) this.#table.read(this.#feedOf(row));
      else this.#preparer.prepare(this.#feedOf(row));
      return undefined;
    } catch (error) {
      return error;
    }
  }
}

function timeAnywhere(text: string): number {
  try {
    return parseTime(text, {});
  } catch {
    return Number.NaN;
  }
}
