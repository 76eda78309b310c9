import type { TimeSpec } from '../api/specs.js';
import { JobError, messageOf } from '../errors/job-error.js';
import { type GeneratorState, WatermarkGenerator } from '../time/watermark-generator.js';
import type { Guard } from './guard.js';
import type { Output } from './operator.js';
import { ChainedOperator } from './stateless.js';
import { TimeReader } from './time-reader.js';

export interface AssignEnv {
  readonly out: Output;
  readonly guard: Guard | undefined;
  warn(message: string): void;
}

/** Assigns timestamps in mid-stream. Of the watermarks that reach it, only the final one goes on. */
export class AssignTimeOperator extends ChainedOperator {
  readonly generator: WatermarkGenerator;
  readonly #time: TimeSpec;
  readonly #times: TimeReader;
  readonly #guard: Guard | undefined;
  #timestamp = 0;
  #inputIdle = false;

  constructor(name: string, time: TimeSpec, env: AssignEnv, restored: GeneratorState | undefined) {
    super(name, env.out);
    this.#time = time;
    this.#times = new TimeReader(name, time.unit, env.warn);
    this.#guard = env.guard;
    this.generator = new WatermarkGenerator(time, env.out, restored);
  }

  protected process(value: unknown): void {
    if (this.#guard === undefined) this.#stamp(value);
    else if (!this.#guarded(this.#guard, value)) return;
    this.generator.afterRecord(this.#timestamp);
  }

  #guarded(guard: Guard, value: unknown): boolean {
    return guard.attempt('record', value, () => this.#stamp(value));
  }

  #stamp(value: unknown): void {
    const result = this.#time.timestamp(value);
    try {
      this.#timestamp = this.#times.eventTime(result, this.generator.watermark);
    } catch (error) {
      throw error instanceof JobError ? error : new JobError(`A record has no event time: ${messageOf(error)}.`);
    }
    this.generator.beforeRecord();
    this.out.record(value, this.#timestamp);
  }

  override watermark(time: number): void {
    if (time === Infinity) this.generator.advanceTo(time);
  }

  override status(idle: boolean): void {
    if (idle !== this.#inputIdle) this.generator.setIdle(idle);
    this.#inputIdle = idle;
  }
}
