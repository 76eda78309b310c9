import type { Channel, Standing } from './channel.js';

/**
 * Combines the channels of one input by Flink's rules: the watermark is the lowest of the active channels, or the
 * highest of all when every one is idle.
 */
export class Valve {
  watermark = -Infinity;
  idle = false;
  /** The active channel with the lowest watermark when it was last worked out. */
  holder: Channel | undefined;
  /** The channels that are not active. */
  leftOut: readonly Channel[] = [];
  #channels: Channel[] = [];

  /** A valve whose senders have all gone has no say in the watermark. */
  get empty(): boolean {
    return this.#channels.length === 0;
  }

  add(channel: Channel): void {
    if (!this.#channels.includes(channel)) this.#channels.push(channel);
    this.#recount();
  }

  remove(channel: Channel): void {
    this.#channels = this.#channels.filter((other) => other !== channel);
    this.#recount();
    this.rise();
  }

  advance(channel: Channel, watermark: number): void {
    if (watermark <= channel.watermark) return;
    channel.watermark = watermark;
    if (channel.standing === 'returning' && watermark >= this.watermark) this.#set(channel, 'active');
    const { holder } = this;
    if (holder === undefined || holder.standing !== 'active' || holder.watermark > this.watermark) this.rise();
  }

  setIdle(channel: Channel, idle: boolean): void {
    if (idle === (channel.standing === 'idle')) return;
    // A channel that was added in mid-run holds the watermark from below.
    const held =
      channel.standing === 'active' ? channel.watermark <= this.watermark : channel.watermark === this.watermark;
    // A stage that wakes may have results of its own to send, however far it has read, so it holds time at once.
    const behind = channel.path.senders === 'partitions' && channel.watermark < this.watermark;
    this.#set(channel, idle ? 'idle' : behind ? 'returning' : 'active');
    // Flink looks again only when the holder goes idle, so where time comes to rest depends on the order of arrival.
    // Tasks that hear one source by different paths must agree, so only idleness that a test sets keeps to that.
    if ((idle && held) || channel.path.canIdle) this.rise();
  }

  /** Raises the watermark as far as the channels let it. */
  rise(): void {
    let holder: Channel | undefined;
    let highest = -Infinity;
    for (const channel of this.#channels) {
      if (channel.watermark > highest) highest = channel.watermark;
      if (channel.standing === 'active' && (holder === undefined || channel.watermark < holder.watermark))
        holder = channel;
    }
    this.holder = holder;
    const reach = this.idle ? highest : (holder?.watermark ?? -Infinity);
    if (reach > this.watermark) this.watermark = reach;
  }

  /**
   * While the other input holds the operator at `floor`, this one can rise past an idle channel without its confirmation.
   * That must not stand once the channel is active again.
   */
  fallBack(floor: number): void {
    const { holder } = this;
    if (holder?.standing === 'active' && holder.path.canIdle)
      this.watermark = Math.min(this.watermark, Math.max(holder.watermark, floor));
  }

  #set(channel: Channel, standing: Standing): void {
    channel.standing = standing;
    this.#recount();
  }

  #recount(): void {
    this.leftOut = this.#channels.filter(({ standing }) => standing !== 'active');
    this.idle = !this.empty && this.#channels.every(({ standing }) => standing === 'idle');
  }
}
