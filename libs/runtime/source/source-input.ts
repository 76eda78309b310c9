import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { SourceSpec, TimeSpec } from '../../api/specs.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import { blame, OperatorError } from '../../errors/operator-error.js';
import { notATime, toTimestamp } from '../../errors/user-results.js';
import { NO_TIMESTAMP, type Output } from '../../operators/operator.js';
import type { Destination } from '../../ports/log.js';
import { describeTime } from '../../time/show-time.js';
import { WatermarkGenerator } from '../../time/watermark-generator.js';
import type { Checkpoint, Finish, SourceCheckpoint } from '../storage/checkpoint.js';
import type { Input, Outcome } from '../task/input.js';
import type { Quiet } from '../task/report.js';
import type { Slice } from '../task/slice.js';
import type { TaskEnv } from '../task/task-env.js';
import { Companions } from './companions.js';
import { deadLetter } from './dead-letter.js';
import { type Feed, SKIP } from './feed.js';
import { validate } from './validate.js';

/** How often a task that waits for its companions looks again, and how often one that follows the wall clock does. */
const ALIGN_POLL_MS = 10;
const ADVANCE_POLL_MS = 200;
const DEAD_LETTER_WARNING_INTERVAL_MS = 10_000;
/** As milliseconds these are days in January 1970; as seconds they are the years 2001 to 2096. */
const SECONDS_LIKE = { from: 1e9, to: 4e9 };

/** Drives a source stage: checks each record, stamps it, and follows it with a watermark. */
export class SourceInput implements Input {
  deadline = Infinity;
  finish: Finish | undefined;
  readonly full = false;
  readonly costly = false;
  readonly generator: WatermarkGenerator;
  readonly #env: TaskEnv;
  readonly #feed: Feed;
  readonly #out: Output;
  readonly #deadLetters: Destination;
  readonly #schema: StandardSchemaV1.Props | undefined;
  readonly #time: TimeSpec | undefined;
  readonly #companions: Companions;
  #timestamp = NO_TIMESTAMP;
  #quiet: Quiet | undefined;
  #committed: SourceCheckpoint | undefined;
  #committedRecords = 0;
  #warnAt = -Infinity;
  #unitChecked = false;

  constructor(env: TaskEnv, feed: Feed, out: Output, deadLetters: Destination, restored: SourceCheckpoint | undefined) {
    const { schema, time } = env.stage.source as SourceSpec;
    this.#env = env;
    this.#feed = feed;
    this.#out = out;
    this.#deadLetters = deadLetters;
    this.#schema = schema?.['~standard'];
    this.#time = time;
    this.#companions = new Companions(env);
    this.generator = new WatermarkGenerator(time ?? { outOfOrderness: 0, idleAfter: Infinity }, out, restored);
  }

  resume(): void {
    if (this.generator.watermark > -Infinity) this.#out.watermark(this.generator.watermark);
    if (this.generator.idle) this.#out.status(true);
  }

  work(slice: Slice): Outcome {
    const feed = this.#feed;
    if (this.#time !== undefined && this.#companions.isTooFarAhead(this.generator.watermark)) {
      this.deadline = this.#env.deployment.clock.now() + ALIGN_POLL_MS;
      return 'wait';
    }
    while (!slice.over()) {
      const ready = feed.next();
      if (ready !== true) return ready === false ? this.#rest() : ready;
      this.#env.stats.recordsIn++;
      const value = this.#read();
      if (value === SKIP) continue;
      this.generator.beforeRecord();
      this.#out.record(value, this.#timestamp);
      if (this.#time !== undefined && !this.#env.deployment.manualWatermarks)
        this.generator.afterRecord(this.#timestamp);
    }
    return 'more';
  }

  /** The current record's value, with its time left in `#timestamp`. A bad record becomes a dead letter. */
  #read(): unknown {
    try {
      const decoded = this.#feed.decode();
      if (decoded === SKIP) return SKIP;
      const value = this.#schema === undefined ? decoded : validate(this.#env.id.stage, this.#schema, decoded);
      if (this.#time !== undefined) this.#timestamp = this.#timeOf(value, this.#time);
      return value;
    } catch (error) {
      if (error instanceof OperatorError || error instanceof JobError)
        throw blame(`source ${this.#env.id.stage}`, error);
      this.#reject(messageOf(error));
      return SKIP;
    }
  }

  #timeOf(value: unknown, time: TimeSpec): number {
    const { deployment, id } = this.#env;
    let result: unknown;
    try {
      result = time.timestamp(value);
    } catch (error) {
      throw blame(`the timestamp function of ${id.stage}`, error);
    }
    const timestamp = toTimestamp(result);
    if (Number.isNaN(timestamp)) throw new Error(notATime(result));
    if (time.maxAhead < Infinity && timestamp > deployment.clock.now() + time.maxAhead) {
      throw new Error(`its time ${describeTime(timestamp)} is more than maxAhead (${time.maxAhead} ms) in the future`);
    }
    if (!this.#unitChecked) this.#checkUnit(timestamp);
    return timestamp;
  }

  #checkUnit(timestamp: number): void {
    const { deployment, id } = this.#env;
    this.#unitChecked = true;
    if (id.partition > 0 || timestamp < SECONDS_LIKE.from || timestamp > SECONDS_LIKE.to) return;
    deployment.logger.warn(
      `The first timestamp of ${id.stage} is ${describeTime(timestamp)}. If it is in seconds, read it as a number and multiply it by 1000.`,
    );
  }

  #reject(reason: string): void {
    const { deployment, id, stats } = this.#env;
    const letter = deadLetter(
      id.stage,
      this.#feed.origin(),
      reason,
      this.#feed.bytes(),
      this.#deadLetters.maxRecordBytes,
    );
    this.#deadLetters.append(null, JSON.stringify(letter), Number.NaN);
    stats.deadLetters++;
    if (deployment.tuning.repeatable || deployment.clock.now() < this.#warnAt) return;
    this.#warnAt = deployment.clock.now() + DEAD_LETTER_WARNING_INTERVAL_MS;
    // The reason can quote the record, so it goes to the dead letters and not to the log.
    deployment.logger.warn(`The record at ${letter.origin} went to the dead letters, which say why.`, {
      deadLetters: stats.deadLetters,
    });
  }

  #rest(): Outcome {
    if (this.#feed.ended) this.finish = 'ended';
    this.deadline = Infinity;
    if (this.#time === undefined || this.#feed.ended) return 'wait';
    const now = this.#env.deployment.clock.now();
    const { generator } = this;
    if (generator.quietSince === undefined) this.#quiet = undefined;
    this.deadline = generator.rest(now, this.#feed.caughtUp);
    const since = generator.quietSince;
    if (since === undefined) return 'wait';
    this.#quiet ??= { since, watermark: generator.watermark };
    if (this.#time.advanceAfter === Infinity) return 'wait';
    const all = this.#companions.allQuiet(this.#quiet);
    if (all !== undefined && now - all.since >= this.#time.advanceAfter)
      generator.advanceTo(all.watermark + now - all.since);
    this.deadline = now + ADVANCE_POLL_MS;
    return 'wait';
  }

  get moved(): boolean {
    const { watermark, idle } = this.generator;
    const last = this.#committed;
    const cursorMoved = this.#feed.topic !== undefined && this.#feed.cursor !== last?.cursor;
    return (
      cursorMoved ||
      this.#env.stats.recordsIn !== this.#committedRecords ||
      watermark !== last?.watermark ||
      idle !== last.idle
    );
  }

  get behind(): boolean {
    return this.#feed.behind;
  }

  get caughtUp(): boolean {
    return this.#feed.caughtUp;
  }

  get position(): Input['position'] {
    const { topic, cursor } = this.#feed;
    return topic === undefined ? undefined : { topic, offset: cursor as number };
  }

  snapshot(): Pick<Checkpoint, 'source'> {
    this.#committed = { ...this.generator.snapshot(), cursor: this.#feed.cursor };
    this.#committedRecords = this.#env.stats.recordsIn;
    return { source: this.#committed };
  }

  place(): string {
    return this.#feed.origin();
  }

  report(): ReturnType<Input['report']> {
    const quiet = this.generator.quietSince === undefined ? undefined : this.#quiet;
    return { ...this.generator.snapshot(), backlog: this.#feed.backlog, holder: undefined, quiet, state: undefined };
  }

  close(): void {
    this.#feed.close();
  }
}
