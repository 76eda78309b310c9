import type { TimeSpec } from '../api/specs.js';
import { JobError, messageOf } from '../errors/job-error.js';
import { PartitionTimes, type Share, type TimesState } from '../time/partition-times.js';
import type { WatermarkGenerator } from '../time/watermark-generator.js';
import type { Guard } from './guard.js';
import type { Output } from './operator.js';
import { ChainedOperator } from './stateless.js';
import { TimeReader } from './time-reader.js';

export interface AssignEnv {
  readonly out: Output;
  readonly guard: Guard | undefined;
  /** `current` is the place of the record in hand. */
  readonly share: Share & { readonly current: number };
  /** Whether the time that it replaces is idle in that place. */
  inputIdle(place: number): boolean;
  warn(message: string): void;
}

/**
 * Assigns timestamps in mid-stream. Of the watermarks that reach it, only the final one goes on. In a source's stage it
 * keeps the partitions apart, as the source does, or each would make the others' records late.
 */
export class AssignTimeOperator extends ChainedOperator {
  readonly times: PartitionTimes;
  readonly #time: TimeSpec;
  readonly #reader: TimeReader;
  readonly #env: AssignEnv;
  readonly #inputIdle: boolean[] = [];
  #timestamp = 0;

  constructor(name: string, time: TimeSpec, env: AssignEnv, restored: TimesState | undefined) {
    super(name, env.out);
    this.#time = time;
    this.#reader = new TimeReader(name, time.unit, env.warn);
    this.#env = env;
    this.times = new PartitionTimes(time, env.share, env.out, restored);
  }

  /** Lets partitions go idle. No record may be inside the chain. Returns when to call again. */
  rest(now: number): number {
    const { share, inputIdle } = this.#env;
    let deadline = Infinity;
    this.times.each((generator, place) => {
      if (share.partitions.length > 1) this.#follow(place, inputIdle(place));
      deadline = Math.min(deadline, generator.rest(now, share.isCaughtUp(place)));
    });
    return deadline;
  }

  protected process(value: unknown): void {
    const { guard, share } = this.#env;
    const generator = this.times.of(share.current);
    if (guard === undefined) this.#stamp(value, generator);
    else if (!this.#guarded(guard, value, generator)) return;
    generator.afterRecord(this.#timestamp);
  }

  #guarded(guard: Guard, value: unknown, generator: WatermarkGenerator): boolean {
    return guard.attempt('record', value, () => this.#stamp(value, generator));
  }

  #stamp(value: unknown, generator: WatermarkGenerator): void {
    const result = this.#time.timestamp(value);
    try {
      this.#timestamp = this.#reader.eventTime(result, generator.watermark);
    } catch (error) {
      throw error instanceof JobError ? error : new JobError(`A record has no event time: ${messageOf(error)}.`);
    }
    generator.beforeRecord();
    this.out.record(value, this.#timestamp);
  }

  override watermark(time: number): void {
    if (time === Infinity) this.times.each((generator) => generator.advanceTo(time));
  }

  override status(idle: boolean): void {
    if (this.#env.share.partitions.length === 1) this.#follow(0, idle);
  }

  #follow(place: number, idle: boolean): void {
    if (idle !== (this.#inputIdle[place] ?? false)) this.times.of(place).setIdle(idle);
    this.#inputIdle[place] = idle;
  }
}
