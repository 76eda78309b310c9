export interface TimeSink {
  watermark(time: number): void;
  status(idle: boolean): void;
}

export interface GeneratorState {
  watermark: number;
  idle: boolean;
  /** True if a test made it idle, so that it stays so without `idleAfter`. */
  byHand?: boolean;
}

/** After each record, the watermark is the highest timestamp less the out-of-orderness, less 1 ms. */
export class WatermarkGenerator {
  watermark: number;
  idle: boolean;
  /** Since when the input has been caught up with no record; undefined while it is not. */
  quietSince: number | undefined;
  readonly #lag: number;
  readonly #idleAfter: number;
  readonly #out: TimeSink;
  #byHand: boolean;

  constructor(
    options: { outOfOrderness: number; idleAfter: number },
    out: TimeSink,
    restored: GeneratorState = { watermark: -Infinity, idle: false },
  ) {
    this.#lag = options.outOfOrderness + 1;
    this.#idleAfter = options.idleAfter;
    this.#out = out;
    this.watermark = restored.watermark;
    this.#byHand = restored.byHand === true;
    this.idle = restored.idle && (this.#idleAfter < Infinity || this.#byHand);
  }

  beforeRecord(): void {
    this.quietSince = undefined;
    if (this.idle) this.setIdle(false);
  }

  afterRecord(timestamp: number): void {
    this.advanceTo(Math.floor(timestamp) - this.#lag);
  }

  advanceTo(watermark: number): void {
    if (this.idle && watermark > this.watermark) this.setIdle(false);
    this.drift(watermark);
  }

  /** Moves on without waking, so that an idle partition does not hold time again for following the wall clock. */
  drift(watermark: number): void {
    if (watermark <= this.watermark) return;
    this.watermark = watermark;
    this.#out.watermark(watermark);
  }

  setIdle(idle: boolean, byHand = false): void {
    this.#byHand = byHand;
    if (idle === this.idle) return;
    this.idle = idle;
    this.#out.status(idle);
  }

  /** Call when there is no record to hand. Returns the time at which to call again. */
  rest(now: number, caughtUp: boolean): number {
    this.quietSince = caughtUp ? (this.quietSince ?? now) : undefined;
    if (this.quietSince === undefined || this.idle) return Infinity;
    const idleAt = this.quietSince + this.#idleAfter;
    if (now < idleAt) return idleAt;
    this.setIdle(true);
    return Infinity;
  }

  snapshot(): GeneratorState {
    return { watermark: this.watermark, idle: this.idle, byHand: this.#byHand };
  }
}
