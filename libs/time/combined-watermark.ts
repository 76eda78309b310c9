import { Valve } from './valve.js';

/**
 * An operator's watermark over its inputs: the minimum of the active ones, or the maximum of all when
 * every one is idle. Unlike a channel of a valve, an input that returns from idle holds time at once.
 */
export class CombinedWatermark {
  watermark = -Infinity;
  idle = false;
  readonly valves: readonly Valve[] = [new Valve(), new Valve()];
  /** The active input with the lowest watermark. */
  holder: Valve | undefined;

  /** Call after any change to a valve. */
  update(): void {
    let lowest: Valve | undefined;
    let highest = -Infinity;
    let inputs = 0;
    for (const valve of this.valves) {
      if (valve.empty) continue;
      inputs++;
      if (valve.watermark > highest) highest = valve.watermark;
      if (!valve.idle && (lowest === undefined || valve.watermark < lowest.watermark)) lowest = valve;
    }
    this.holder = lowest;
    this.idle = inputs > 0 && lowest === undefined;
    const next = lowest === undefined ? highest : lowest.watermark;
    if (next > this.watermark) this.watermark = next;
  }
}
