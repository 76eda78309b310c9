import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { SourceSpec, TimeSpec } from '../../api/specs.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import { blame, OperatorError } from '../../errors/operator-error.js';
import { notATime, toTimestamp } from '../../errors/user-results.js';
import { NO_TIMESTAMP } from '../../operators/operator.js';
import type { Destination } from '../../ports/log.js';
import type { Logger } from '../../ports/logger.js';
import type { Clock } from '../../time/clock.js';
import { describeTime } from '../../time/show-time.js';
import type { TaskId } from '../layout/names.js';
import { deadLetter } from './dead-letter.js';
import { type Feed, SKIP } from './feed.js';
import { validate } from './validate.js';

const DEAD_LETTER_WARNING_INTERVAL_MS = 10_000;
/** As milliseconds these are days in January 1970; as seconds they are the years 2001 to 2096. */
const SECONDS_LIKE = { from: 1e9, to: 4e9 };

export interface IntakeNeeds {
  readonly id: TaskId;
  readonly deadLetters: Destination;
  readonly stats: { deadLetters: number };
  readonly clock: Pick<Clock, 'now'>;
  readonly logger: Logger;
  /** False where dead letters are reported in another way. */
  readonly warns: boolean;
}

/** Decodes, checks and stamps a feed's records. */
export class Intake {
  timestamp: number = NO_TIMESTAMP;
  readonly #needs: IntakeNeeds;
  readonly #feed: Feed;
  readonly #schema: StandardSchemaV1.Props | undefined;
  readonly #time: TimeSpec | undefined;
  #warnAt = -Infinity;
  #unitChecked = false;

  constructor({ schema, time }: SourceSpec, feed: Feed, needs: IntakeNeeds) {
    this.#needs = needs;
    this.#feed = feed;
    this.#schema = schema?.['~standard'];
    this.#time = time;
  }

  /** The current record's value, with its time left in `timestamp`. A bad record becomes a dead letter. */
  read(): unknown {
    try {
      const decoded = this.#feed.decode();
      if (decoded === SKIP) return SKIP;
      const value = this.#schema === undefined ? decoded : validate(this.#needs.id.stage, this.#schema, decoded);
      if (this.#time !== undefined) this.timestamp = this.#timeOf(value, this.#time);
      return value;
    } catch (error) {
      if (error instanceof OperatorError || error instanceof JobError)
        throw blame(`source ${this.#needs.id.stage}`, error);
      this.#reject(messageOf(error));
      return SKIP;
    }
  }

  #timeOf(value: unknown, time: TimeSpec): number {
    const { clock, id } = this.#needs;
    let result: unknown;
    try {
      result = time.timestamp(value);
    } catch (error) {
      throw blame(`the timestamp function of ${id.stage}`, error);
    }
    const timestamp = toTimestamp(result);
    if (Number.isNaN(timestamp)) throw new Error(notATime(result));
    if (time.maxAhead < Infinity && timestamp > clock.now() + time.maxAhead) {
      throw new Error(`its time ${describeTime(timestamp)} is more than maxAhead (${time.maxAhead} ms) in the future`);
    }
    if (!this.#unitChecked) this.#checkUnit(timestamp);
    return timestamp;
  }

  #checkUnit(timestamp: number): void {
    const { logger, id } = this.#needs;
    this.#unitChecked = true;
    if (id.partition > 0 || timestamp < SECONDS_LIKE.from || timestamp > SECONDS_LIKE.to) return;
    logger.warn(
      `The first timestamp of ${id.stage} is ${describeTime(timestamp)}. If it is in seconds, read it as a number and multiply it by 1000.`,
    );
  }

  #reject(reason: string): void {
    const { clock, logger, id, stats, warns, deadLetters } = this.#needs;
    const letter = deadLetter(id.stage, this.#feed.origin(), reason, this.#feed.bytes(), deadLetters.maxRecordBytes);
    deadLetters.append(null, JSON.stringify(letter), Number.NaN);
    stats.deadLetters++;
    if (!warns || clock.now() < this.#warnAt) return;
    this.#warnAt = clock.now() + DEAD_LETTER_WARNING_INTERVAL_MS;
    // The reason can quote the record, so it goes to the dead letters and not to the log.
    logger.warn(`The record at ${letter.origin} went to the dead letters, which say why.`, {
      deadLetters: stats.deadLetters,
    });
  }
}
