import type { Share } from '../../time/partition-times.js';

/**
 * The task's partitions as the operators of its chain see them. A record can still be in `mapAsync` when its partition
 * has been read to the end, so one that has been read from counts as caught up only once the chain has settled.
 */
export class ChainShare implements Share {
  /** The place of the record in hand. */
  current = 0;
  /** Set by the task's input. `isIdle` is of the source's own time. */
  input: Share & { isIdle(place: number): boolean } = {
    partitions: [0],
    isCaughtUp: () => false,
    hasEnded: () => false,
    isIdle: () => false,
  };
  readonly #unsettled = new Set<number>();

  get partitions(): readonly number[] {
    return this.input.partitions;
  }

  /** The partition of the record in hand, where the task reads several. */
  get origin(): number | undefined {
    return this.partitions.length > 1 ? this.partitions[this.current] : undefined;
  }

  turnTo(place: number): void {
    this.current = place;
    this.#unsettled.add(place);
  }

  settle(): void {
    this.#unsettled.clear();
  }

  isCaughtUp(place: number): boolean {
    return !this.#unsettled.has(place) && this.input.isCaughtUp(place);
  }

  hasEnded(place: number): boolean {
    return !this.#unsettled.has(place) && this.input.hasEnded(place);
  }
}
