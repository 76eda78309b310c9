import type { SourceSpec, TimeSpec } from '../../api/specs.js';
import type { Output } from '../../operators/operator.js';
import type { Destination } from '../../ports/log.js';
import { WatermarkGenerator } from '../../time/watermark-generator.js';
import type { Quiet } from '../source/companions.js';
import { Companions } from '../source/companions.js';
import { type Feed, SKIP } from '../source/feed.js';
import { Intake } from '../source/intake.js';
import type { Checkpoint, Finish, SourceCheckpoint } from '../storage/checkpoint.js';
import type { Input, Outcome } from './input.js';
import type { Slice } from './slice.js';
import type { TaskEnv } from './task-env.js';

/** How often a task that waits for its companions looks again, and how often one that follows the wall clock does. */
const ALIGN_POLL_MS = 10;
const ADVANCE_POLL_MS = 200;
/** Drives a source stage: hands the chain each good record, and follows it with a watermark. */
export class SourceInput implements Input {
  deadline = Infinity;
  finish: Finish | undefined;
  readonly full = false;
  readonly costly = false;
  readonly generator: WatermarkGenerator;
  readonly #env: TaskEnv;
  readonly #feed: Feed;
  readonly #out: Output;
  readonly #intake: Intake;
  readonly #time: TimeSpec | undefined;
  readonly #companions: Companions;
  #quiet: Quiet | undefined;
  #committed: SourceCheckpoint | undefined;
  #committedRecords = 0;

  constructor(env: TaskEnv, feed: Feed, out: Output, deadLetters: Destination, restored: SourceCheckpoint | undefined) {
    const { id, stage, stats, layout, reports } = env;
    const { plan, clock, logger, tuning } = env.deployment;
    const source = stage.source as SourceSpec;
    const { time } = source;
    this.#env = env;
    this.#feed = feed;
    this.#out = out;
    this.#intake = new Intake(source, feed, { id, deadLetters, stats, clock, logger, warns: !tuning.repeatable });
    this.#time = time;
    this.#companions = new Companions({ id, plan, clock, alignRecords: tuning.alignRecords, layout, reports });
    this.generator = new WatermarkGenerator(time ?? { outOfOrderness: 0, idleAfter: Infinity }, out, restored);
  }

  resume(): void {
    if (this.generator.watermark > -Infinity) this.#out.watermark(this.generator.watermark);
    if (this.generator.idle) this.#out.status(true);
  }

  work(slice: Slice): Outcome {
    const feed = this.#feed;
    if (
      this.#time !== undefined &&
      this.#companions.isTooFarAhead(this.generator.watermark, this.#env.stats.recordsIn)
    ) {
      this.deadline = this.#env.deployment.clock.now() + ALIGN_POLL_MS;
      return 'wait';
    }
    while (!slice.over()) {
      const ready = feed.next();
      if (ready !== true) return ready === false ? this.#rest() : ready;
      this.#env.stats.recordsIn++;
      const value = this.#intake.read();
      if (value === SKIP) continue;
      this.generator.beforeRecord();
      this.#out.record(value, this.#intake.timestamp);
      if (this.#time !== undefined && !this.#env.deployment.manualWatermarks)
        this.generator.afterRecord(this.#intake.timestamp);
    }
    return 'more';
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
