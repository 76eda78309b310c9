import type { SourceSpec, TimeSpec, TopicOrigin } from '../../api/specs.js';
import { messageOf } from '../../errors/job-error.js';
import { blame, blameForGood, OperatorError } from '../../errors/operator-error.js';
import { TOMBSTONE } from '../../formats/codec.js';
import type { Conventions } from '../../formats/conventions.js';
import type { Setbacks } from '../../operators/guard.js';
import { NO_TIMESTAMP } from '../../operators/operator.js';
import { TimeReader } from '../../operators/time-reader.js';
import type { Logger } from '../../ports/logger.js';
import type { Clock } from '../../time/clock.js';
import { describeTime } from '../../time/show-time.js';
import type { TaskId } from '../layout/names.js';
import type { DeadLetters } from './dead-letters.js';
import type { Feed } from './feed.js';
import { BadRecord, isRecordsFault, Preparer } from './preparer.js';
import { TableReader } from './table-reader.js';

/** Stands for a record that goes no further: a tombstone, or a dead letter. */
export const SKIP: typeof TOMBSTONE = TOMBSTONE;

const KAFKA_NO_TIMESTAMP = -1;
const MAX_SHOWN_FIELDS = 5;

/** A process warns of rounding once for each source, however many of its tasks it has. */
const warnedOfRounding = new WeakSet<SourceSpec>();

export interface IntakeNeeds {
  readonly id: TaskId;
  readonly deadLetters: Pick<DeadLetters, 'addUnreadable'>;
  /** Present if a record on which the schema or the timestamp function throws is set aside. */
  readonly setbacks: Setbacks | undefined;
  readonly stats: { roundedIntegers: number };
  readonly clock: Pick<Clock, 'now'>;
  readonly logger: Logger;
}

/** Prepares and stamps a feed's records, and sets aside the bad ones. */
export class Intake {
  timestamp: number = NO_TIMESTAMP;
  readonly #spec: SourceSpec;
  readonly #needs: IntakeNeeds;
  #feed!: Feed;
  #partition = 0;
  readonly #preparer: Preparer;
  readonly #table: TableReader | undefined;
  readonly #times: TimeReader;

  constructor(spec: SourceSpec, conventions: Conventions, needs: IntakeNeeds) {
    const { stage } = needs.id;
    const unit = spec.time?.unit ?? (spec.origin as Partial<TopicOrigin>).timeUnit ?? 'ms';
    this.#spec = spec;
    this.#needs = needs;
    this.#times = new TimeReader(`source ${stage}`, unit, (message) => needs.logger.warn(message));
    this.#preparer = new Preparer(spec, {
      source: stage,
      partition: () => this.#partition,
      conventions,
      dateOf: (count, field) => this.#times.dateOf(count, field),
      rounded: (fields) => this.#noteRounded(fields),
    });
    this.#table =
      spec.table && new TableReader(spec, this.#preparer, (message) => needs.logger.warn(`Table ${stage} ${message}`));
  }

  /** Says whose records `read` is given from now on. */
  turnTo(feed: Feed, partition: number): void {
    this.#feed = feed;
    this.#partition = partition;
  }

  /** The current record's value, with its time left in `timestamp`. `watermark` is its partition's. A table's is a list of changes. */
  read(watermark: number): unknown {
    try {
      const value = this.#table === undefined ? this.#preparer.prepare(this.#feed) : this.#changes(this.#table);
      const { time } = this.#spec;
      if (time !== undefined && value !== SKIP) this.timestamp = this.#timeOf(value, time, watermark);
      this.#needs.setbacks?.passed('record');
      return value;
    } catch (error) {
      this.#reject(error);
      return SKIP;
    }
  }

  #changes(table: TableReader): unknown {
    const changes = table.read(this.#feed);
    return changes.length === 0 ? SKIP : changes;
  }

  #timeOfChange({ row, changedAt }: TableReader, time: TimeSpec): unknown {
    const at = changedAt ?? new Date(this.#feed.arrival().timestamp);
    return row === undefined ? at : time.timestamp(row, at);
  }

  #timeOf(value: unknown, time: TimeSpec, watermark: number): number {
    let result: unknown;
    try {
      result = this.#table === undefined ? time.timestamp(value) : this.#timeOfChange(this.#table, time);
    } catch (error) {
      throw blame(`the timestamp function of ${this.#needs.id.stage}`, error);
    }
    try {
      const timestamp = this.#times.eventTime(result, watermark);
      if (timestamp < 0 && Number(result) === KAFKA_NO_TIMESTAMP && this.#feed.arrival().timestamp < 0)
        throw new Error('it has no Kafka timestamp, for which select was given -1');
      if (time.maxAhead < Infinity && timestamp > this.#needs.clock.now() + time.maxAhead)
        throw new Error(
          `its time ${describeTime(Math.floor(timestamp))} is more than maxAhead (${time.maxAhead} ms) in the future`,
        );
      return timestamp;
    } catch (error) {
      throw isRecordsFault(error) ? new BadRecord('time', messageOf(error)) : error;
    }
  }

  #reject(error: unknown): void {
    const { id, deadLetters, setbacks } = this.#needs;
    if (isRecordsFault(error)) {
      const culprit = { place: this.#feed.origin(), record: this.#feed.arrival() };
      deadLetters.addUnreadable(culprit, error instanceof BadRecord ? error.part : 'value', messageOf(error));
    } else if (!(error instanceof OperatorError)) throw blameForGood(`source ${id.stage}`, error);
    else if (setbacks === undefined) throw error;
    else setbacks.failed('record', error, undefined);
  }

  #noteRounded(fields: readonly string[]): void {
    const { id, stats, logger } = this.#needs;
    stats.roundedIntegers += fields.length;
    if (fields.length === 0 || warnedOfRounding.has(this.#spec)) return;
    warnedOfRounding.add(this.#spec);
    const shown = fields.slice(0, MAX_SHOWN_FIELDS).map((field) => field.slice(0, 100) || 'the value');
    logger.warn(
      `In source ${id.stage}, an integer is too large for a number and has been rounded: ${shown.join(', ')}. ` +
        'To keep every digit, make the field a BigInt or text in the schema, or set bigints: true on the source.',
    );
  }
}
