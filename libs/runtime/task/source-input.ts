import type { SourceSpec, TimeSpec } from '../../api/specs.js';
import type { Setbacks } from '../../operators/guard.js';
import type { Output } from '../../operators/operator.js';
import { Lease } from '../../time/lease.js';
import type { Quiet } from '../../time/lull.js';
import { afterLull } from '../../time/lull.js';
import { WatermarkGenerator } from '../../time/watermark-generator.js';
import { Companions } from '../source/companions.js';
import type { Culprit } from '../source/dead-letters.js';
import type { Feed } from '../source/feed.js';
import { Intake, SKIP } from '../source/intake.js';
import type { Checkpoint, Finish, SourceCheckpoint } from '../storage/checkpoint.js';
import type { Input, Outcome } from './input.js';
import type { Slice } from './slice.js';
import type { TaskEnv } from './task-env.js';

/** How often a task that waits for its companions looks again, and how often one that follows the wall clock does. */
const ALIGN_POLL_MS = 10;
const ADVANCE_POLL_MS = 200;
/** Drives a source stage: hands the chain each good record, and follows it with a watermark. */
export class SourceInput implements Input {
  heldBack = false;
  deadline = Infinity;
  finish: Finish | undefined;
  readonly full = false;
  readonly costly = false;
  readonly untimed = false;
  readonly generator: WatermarkGenerator;
  readonly #env: TaskEnv;
  readonly #feed: Feed;
  readonly #out: Output;
  readonly #intake: Intake;
  readonly #time: TimeSpec | undefined;
  readonly #companions: Companions;
  /** Undefined if no stage goes by its confirmations. */
  readonly #lease: Lease | undefined;
  /** Whether any stage goes by event time. */
  readonly #timeMatters: boolean;
  /** Of this run or an earlier one. */
  #lastConfirmed: number;
  #quiet: Quiet | undefined;
  #committed: SourceCheckpoint | undefined;
  #committedRecords = 0;

  constructor(
    env: TaskEnv,
    feed: Feed,
    out: Output,
    setbacks: Setbacks | undefined,
    restored: SourceCheckpoint | undefined,
  ) {
    const { id, stage, stats, deadLetters, layout, reports } = env;
    const { plan, clock, logger, tuning } = env.deployment;
    const source = stage.source as SourceSpec;
    const { time } = source;
    this.#env = env;
    this.#feed = feed;
    this.#out = out;
    this.#intake = new Intake(source, feed, { id, deadLetters, stats, clock, logger, setbacks });
    this.#time = time;
    this.#companions = new Companions({ id, plan, clock, alignRecords: tuning.alignRecords, layout, reports });
    this.#lease =
      env.stamps && stage.edges.some(({ leased }) => leased) ? new Lease(env.stamps, clock.now()) : undefined;
    this.#lastConfirmed = restored?.confirmed ?? -Infinity;
    this.#timeMatters = stage.edges.length > 0 && plan.stages.some(({ edges }) => edges.some(({ timed }) => timed));
    env.notice.age(this.#lastConfirmed);
    this.generator = new WatermarkGenerator(time ?? { outOfOrderness: 0, idleAfter: Infinity }, out, restored);
  }

  resume(): void {
    this.generator.announce();
  }

  work(slice: Slice): Outcome {
    const feed = this.#feed;
    if (this.#timeMatters && !this.#env.hasEveryPartition(this.#env.id.stage)) {
      this.deadline = Infinity;
      return 'wait';
    }
    this.heldBack =
      this.#time !== undefined && this.#companions.isTooFarAhead(this.generator.watermark, this.#env.stats.recordsIn);
    if (this.heldBack) {
      this.deadline = this.#env.deployment.clock.now() + ALIGN_POLL_MS;
      return 'wait';
    }
    while (!slice.over()) {
      const ready = feed.next();
      if (ready !== true) return ready === false ? this.#rest() : ready;
      this.#env.stats.recordsIn++;
      const value = this.#intake.read(this.generator.watermark);
      if (value === SKIP) continue;
      this.generator.beforeRecord();
      this.#out.record(value, this.#intake.timestamp);
      if (this.#time !== undefined && !this.#env.deployment.manualWatermarks)
        this.generator.afterRecord(this.#intake.timestamp);
    }
    return 'more';
  }

  #rest(): Outcome {
    const { life, notice, deployment, newestStamp } = this.#env;
    const now = deployment.clock.now();
    this.deadline = Infinity;
    if (this.#feed.ended) {
      life.enter('ending');
      this.finish = 'ended';
      return 'wait';
    }
    const { caughtUp } = this.#feed;
    if (this.#time !== undefined) this.deadline = this.#followQuiet(now, caughtUp, this.#time.advanceAfter);
    if (this.#lease === undefined || !caughtUp) return 'wait';
    this.deadline = Math.min(this.deadline, this.#lease.renew(now, Math.max(notice.stamp, newestStamp())));
    this.#lastConfirmed = Math.max(this.#lastConfirmed, this.#lease.confirmed);
    notice.age(this.#lastConfirmed);
    return 'wait';
  }

  /** Goes idle, or follows the wall clock, when it is time. Returns when to look again. */
  #followQuiet(now: number, caughtUp: boolean, advanceAfter: number): number {
    const { generator } = this;
    if (generator.quietSince === undefined) this.#quiet = undefined;
    const idleAt = generator.rest(now, caughtUp);
    const since = generator.quietSince;
    if (since === undefined) return idleAt;
    this.#quiet ??= { since, watermark: generator.watermark };
    if (advanceAfter === Infinity) return idleAt;
    const all = this.#companions.allQuiet(this.#quiet);
    const watermark = all === undefined ? -Infinity : afterLull(all, now, advanceAfter);
    generator.drift(watermark);
    return now + ADVANCE_POLL_MS;
  }

  get moved(): boolean {
    const { watermark, idle } = this.generator;
    const last = this.#committed;
    const cursorMoved = this.#feed.topic !== undefined && this.#feed.cursor !== last?.cursor;
    return (
      cursorMoved ||
      this.#env.stats.recordsIn !== this.#committedRecords ||
      watermark !== last?.watermark ||
      idle !== last.idle ||
      this.#lastConfirmed !== last.confirmed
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

  sumUp(): void {
    this.#env.notice.confirmed = this.#lease?.confirmed ?? -Infinity;
  }

  snapshot(): Pick<Checkpoint, 'source'> {
    this.#committed = Object.assign(this.generator.snapshot(), {
      cursor: this.#feed.cursor,
      epoch: this.#feed.epoch,
      confirmed: this.#lastConfirmed,
    });
    this.#committedRecords = this.#env.stats.recordsIn;
    return { source: this.#committed };
  }

  place(): string {
    return this.#feed.origin();
  }

  culprit(): Culprit {
    return { place: this.place(), record: this.#feed.arrival() };
  }

  report(): ReturnType<Input['report']> {
    const quiet = this.generator.quietSince === undefined ? undefined : this.#quiet;
    const { watermark, idle } = this.generator;
    return { watermark, idle, backlog: this.#feed.backlog, holder: undefined, quiet, state: undefined };
  }

  close(): void {
    this.#feed.close();
  }
}
