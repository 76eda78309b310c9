import type { TimeSpec } from '../api/specs.js';
import { JobError } from '../errors/job-error.js';
import { notATime, toTimestamp } from '../errors/user-results.js';
import { type GeneratorState, WatermarkGenerator } from '../time/watermark-generator.js';
import type { Output } from './operator.js';
import { ChainedOperator } from './stateless.js';

/** Assigns timestamps in mid-stream. Of the watermarks that reach it, only the final one goes on. */
export class AssignTimeOperator extends ChainedOperator {
  readonly generator: WatermarkGenerator;
  readonly #time: TimeSpec;
  #inputIdle = false;

  constructor(name: string, time: TimeSpec, out: Output, restored: GeneratorState | undefined) {
    super(name, out);
    this.#time = time;
    this.generator = new WatermarkGenerator(time, out, restored);
  }

  protected process(value: unknown): void {
    const result = this.#time.timestamp(value);
    const timestamp = toTimestamp(result);
    if (Number.isNaN(timestamp)) throw new JobError(`A record has no event time: ${notATime(result)}.`);
    this.generator.beforeRecord();
    this.out.record(value, timestamp);
    this.generator.afterRecord(timestamp);
  }

  override watermark(time: number): void {
    if (time === Infinity) this.generator.advanceTo(time);
  }

  override status(idle: boolean): void {
    if (idle !== this.#inputIdle) this.generator.setIdle(idle);
    this.#inputIdle = idle;
  }
}
