import type { Share } from '../../time/partition-times.js';
import { BACKLOG_RECORDS, type Feed } from './feed.js';

/** So few records are soon read, and no other partition needs a turn before them. */
const SHORT_BACKLOG = 10;

/** Opens the feed of one partition. It calls `wake` whenever it may have news. */
export type OpenFeed = (partition: number, wake: () => void) => Feed | Promise<Feed>;

/** The feeds of the partitions that one source task reads, and which to read next. */
export class Feeds implements Share {
  readonly partitions: number[] = [];
  readonly all: Feed[] = [];
  readonly #open: OpenFeed;
  readonly #wake: () => void;
  /** `starved` has a backlog that is on its way. */
  readonly #states: ('woken' | 'empty' | 'starved')[] = [];
  /** How many records each has been given a turn for since it was last the furthest back. */
  readonly #leads: number[] = [];
  readonly #caughtUpAt: number[] = [];
  #last = -1;
  #closed = false;

  constructor(open: OpenFeed, wake: () => void) {
    this.#open = open;
    this.#wake = wake;
  }

  /** Opens those of `partitions` that are new, which must come after the others. */
  async extend(partitions: readonly number[]): Promise<void> {
    const first = this.all.length;
    const opened = partitions.slice(first).map(async (partition, at) =>
      this.#open(partition, () => {
        this.#states[first + at] = 'woken';
        this.#wake();
      }),
    );
    const results = await Promise.allSettled(opened);
    const feeds = results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
    const failure = results.find((result) => result.status === 'rejected');
    if (failure !== undefined || this.#closed) for (const feed of feeds) feed.close();
    if (failure !== undefined) throw failure.reason;
    for (const feed of feeds) {
      this.#states[this.all.length] = 'woken';
      this.partitions.push(partitions[this.all.push(feed) - 1]);
    }
  }

  isCaughtUp(place: number): boolean {
    return this.all[place].caughtUp;
  }

  hasEnded(place: number): boolean {
    return this.all[place].ended;
  }

  /**
   * The place to read a batch from, or undefined if there is none for now. With `timeOf` it is the one that is furthest
   * back, and that is waited for if it has a backlog, so that little state piles up. Between them the others may get
   * `lead` records ahead of it. Without `timeOf` they take turns.
   */
  pick(timeOf: ((place: number) => number) | undefined, lead: number): number | undefined {
    const back = this.#furthestBack(timeOf);
    if (back === undefined) return undefined;
    this.#leads[back] = 0;
    const ahead =
      timeOf && this.all[back].backlog > SHORT_BACKLOG ? this.#takeLead(back, lead / this.all.length) : undefined;
    if (ahead !== undefined || this.#states[back] === 'starved') return ahead;
    this.#last = back;
    return back;
  }

  #takeLead(back: number, most: number): number | undefined {
    const leadOf = (place: number): number => (this.#leads[place] ?? 0) + Math.max(1, this.all[place].backlog);
    const place = this.#states.findIndex((state, at) => at !== back && state === 'woken' && leadOf(at) <= most);
    if (place < 0) return undefined;
    this.#leads[place] = leadOf(place);
    return place;
  }

  #furthestBack(timeOf: ((place: number) => number) | undefined): number | undefined {
    const { length } = this.all;
    let best: number | undefined;
    let bestTime = Infinity;
    for (let step = 1; step <= length; step++) {
      const place = (this.#last + step) % length;
      const state = this.#states[place];
      if (state === 'empty' || (state === 'starved' && (timeOf === undefined || this.all[place].backlog === 0)))
        continue;
      const time = timeOf?.(place) ?? 0;
      if (best === undefined || time < bestTime) {
        best = place;
        bestTime = time;
      }
      if (timeOf === undefined) break;
    }
    return best;
  }

  /** Call when the feed has had no record to give. */
  exhausted(place: number): void {
    const { behind, backlog } = this.all[place];
    this.#states[place] = behind && backlog > 0 ? 'starved' : 'empty';
  }

  /** A feed that is not a topic's may have news without a wake. */
  doubt(): void {
    if (this.all.length === 1) this.#states[0] = 'woken';
  }

  get backlog(): number {
    return this.all.reduce((sum, feed) => sum + feed.backlog, 0);
  }

  get behind(): boolean {
    return this.all.some((feed) => feed.behind) || (this.all.length > 1 && this.backlog > BACKLOG_RECORDS);
  }

  get caughtUp(): boolean {
    return this.all.every((feed) => feed.caughtUp || (feed.ended && this.all.length > 1));
  }

  /** When the one that has waited longest was last seen to be caught up. With open transactions, all may never be at once. */
  caughtUpAt(now: number): number {
    if (this.all.length === 1) return this.caughtUp ? now : -Infinity;
    return this.all.reduce((oldest, feed, place) => {
      if (feed.caughtUp || feed.ended) this.#caughtUpAt[place] = now;
      return Math.min(oldest, this.#caughtUpAt[place] ?? -Infinity);
    }, now);
  }

  get ended(): boolean {
    return this.all.every((feed) => feed.ended);
  }

  close(): void {
    this.#closed = true;
    for (const feed of this.all) feed.close();
  }
}
