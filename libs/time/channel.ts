/**
 * `active` holds time. `idle` is left out of it. `returning` has woken behind the others, and is left out until its
 * watermark has caught up with theirs.
 */
export type Standing = 'active' | 'idle' | 'returning';

/** What the plan says of one edge into an operator. */
export interface Path {
  /** Which of the operator's two inputs it belongs to. */
  readonly input: 0 | 1;
  /**
   * What its senders are: a source's `partitions`; `tasks` that assign their own time and go idle one by one; or the
   * tasks of a `stage`, which go idle only with the inputs that they share.
   */
  readonly senders: 'partitions' | 'tasks' | 'stage';
  /** False if only a test can make it idle. */
  readonly canIdle: boolean;
  /** How much older than a watermark's stamp the confirmation of a channel may be that is left out of it. */
  readonly grace: number;
}

/** A channel in a checkpoint. */
export interface ChannelState {
  watermark: number;
  idle: boolean;
  aligned: boolean;
}

/** One sender's way along a path. */
export class Channel {
  readonly path: Path;
  watermark = -Infinity;
  standing: Standing = 'active';
  /** The last stamp at which all that lies before it was found caught up. */
  confirmed = -Infinity;
  /** A watermark that waits for a confirmation from `due` on, and the last one that got it. */
  #asked: { due: number; watermark: number } | undefined;
  #cleared = -Infinity;

  constructor(path: Path, saved?: ChannelState) {
    this.path = path;
    if (saved === undefined) return;
    this.watermark = saved.watermark;
    if (saved.idle) this.standing = 'idle';
    else if (!saved.aligned && path.senders === 'partitions') this.standing = 'returning';
  }

  /**
   * How far time may go without this channel, given that it would go to `watermark`, of which `stamp` is the newest
   * cause. One request is remembered, so that time moves in steps even if every confirmation comes too late for the
   * latest stamp.
   */
  allows(watermark: number, stamp: number): number {
    const due = stamp - this.path.grace;
    if (this.#asked !== undefined && this.confirmed >= this.#asked.due) {
      this.#cleared = this.#asked.watermark;
      this.#asked = undefined;
    }
    if (this.confirmed >= due) return Infinity;
    this.#asked ??= { due, watermark };
    return Math.max(this.watermark, this.#cleared);
  }

  snapshot(): ChannelState {
    return { watermark: this.watermark, idle: this.standing === 'idle', aligned: this.standing === 'active' };
  }
}
