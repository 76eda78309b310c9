/**
 * The event time of a task that reads several partitions. Each has a watermark of its own, and the task's is the lowest
 * of them. The rule of `event-time.ts` holds here too: an idle partition is left out only while it is known to be caught
 * up. When all are left out, the task's is the highest. It never goes back, so a partition that wakes behind it holds it.
 */
import { type GeneratorState, type TimeSink, WatermarkGenerator } from './watermark-generator.js';

/** The partitions that a task reads, by their places in `partitions`. One that reads frames has a single place. */
export interface Share {
  readonly partitions: readonly number[];
  isCaughtUp(place: number): boolean;
  hasEnded(place: number): boolean;
}

export interface TimesState extends GeneratorState {
  /** Absent where the task does not read a source, so that this state is its only place's. */
  partitions?: (GeneratorState & { partition: number })[];
}

type Options = ConstructorParameters<typeof WatermarkGenerator>[0];

export class PartitionTimes {
  watermark: number;
  /** True when every partition is. */
  idle = false;
  /** The place that holds the watermark. */
  holder: number | undefined;
  /** Rises whenever a partition goes idle or wakes, or time moves. */
  changes = 0;
  readonly #generators: WatermarkGenerator[] = [];
  readonly #options: Options;
  readonly #share: Share;
  readonly #out: TimeSink;
  readonly #restored: TimesState | undefined;
  /** How far the holder can go before another holds. */
  #bar = Infinity;
  /** True until `announce`, and while many partitions are changed at once. */
  #muted = true;

  constructor(options: Options, share: Share, out: TimeSink, restored: TimesState | undefined) {
    this.#options = options;
    this.#share = share;
    this.#out = out;
    this.#restored = restored;
    this.watermark = restored?.watermark ?? -Infinity;
  }

  of(place: number): WatermarkGenerator {
    return this.#generators[place] ?? this.all()[place];
  }

  all(): readonly WatermarkGenerator[] {
    const { partitions } = this.#share;
    const restored = this.#restored;
    for (let place = this.#generators.length; place < partitions.length; place++) {
      const saved =
        restored?.partitions === undefined
          ? restored
          : restored.partitions.find(({ partition }) => partition === partitions[place]);
      const sink = { watermark: (time: number): void => this.#advanced(place, time), status: (): void => this.#woke() };
      this.#generators.push(new WatermarkGenerator(this.#options, sink, saved));
    }
    return this.#generators;
  }

  /** Tells the operators after it, which keep no time of their own, where it stands. */
  announce(): void {
    this.idle = this.all().every(({ idle }) => idle);
    if (this.watermark > -Infinity) this.#out.watermark(this.watermark);
    this.#out.status(this.idle);
    this.#muted = false;
    this.review();
  }

  /** Goes through the partitions, and then looks once at what has changed. */
  each(visit: (generator: WatermarkGenerator, place: number) => void): void {
    const muted = this.#muted;
    this.#muted = true;
    this.all().forEach(visit);
    this.#muted = muted;
    this.review();
  }

  /** Call before records are handed on, if a partition may have stopped being caught up. */
  review(): void {
    if (this.#muted) return;
    const generators = this.all();
    let [lowest, highest, idle, open] = [Infinity, -Infinity, true, false];
    this.holder = undefined;
    this.#bar = Infinity;
    for (let place = 0; place < generators.length; place++) {
      const { watermark, idle: isIdle } = generators[place];
      if (generators.length > 1 && this.#share.hasEnded(place)) continue;
      open = true;
      idle &&= isIdle;
      highest = Math.max(highest, watermark);
      if (isIdle && this.#share.isCaughtUp(place)) continue;
      this.#bar = Math.min(this.#bar, Math.max(lowest, watermark));
      if (this.holder === undefined || watermark < lowest) [this.holder, lowest] = [place, watermark];
    }
    if (!open) return;
    if (!idle) this.#setIdle(false);
    this.#raise(this.holder === undefined ? highest : lowest);
    if (idle) this.#setIdle(true);
  }

  /** `byPartition` is false for a task that does not read a source. */
  snapshot(byPartition: boolean): TimesState {
    if (!byPartition) return this.of(0).snapshot();
    const partitions = this.all().map((generator, place) =>
      Object.assign(generator.snapshot(), { partition: this.#share.partitions[place] }),
    );
    return { watermark: this.watermark, idle: this.idle, partitions };
  }

  #advanced(place: number, time: number): void {
    if (this.#muted) this.changes++;
    else if (place === this.holder && time <= this.#bar) this.#raise(time);
    else if (place === this.holder || this.holder === undefined) this.review();
  }

  #woke(): void {
    this.changes++;
    this.review();
  }

  #raise(time: number): void {
    if (time <= this.watermark) return;
    this.watermark = time;
    this.changes++;
    this.#out.watermark(time);
  }

  #setIdle(idle: boolean): void {
    if (idle === this.idle) return;
    this.idle = idle;
    this.#out.status(idle);
  }
}
