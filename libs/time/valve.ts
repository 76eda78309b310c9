/** One sender's path into a valve. */
export class Channel {
  watermark = -Infinity;
  idle = false;
  /** False while idle, and after that until the channel has caught up with the valve's watermark. */
  aligned = true;
}

/**
 * Combines the channels of one input by Flink's rules. The watermark is the minimum over the aligned
 * channels and never falls. The valve is idle when all channels are.
 */
export class Valve {
  watermark = -Infinity;
  idle = false;
  /** The channel with the lowest watermark when it was last worked out. */
  holder: Channel | undefined;
  #channels: Channel[] = [];

  /** A valve whose senders have all ended has no say in the watermark. */
  get empty(): boolean {
    return this.#channels.length === 0;
  }

  add(channel: Channel): void {
    if (!this.#channels.includes(channel)) this.#channels.push(channel);
    this.idle = this.#channels.every(({ idle }) => idle);
  }

  remove(channel: Channel): void {
    this.#channels = this.#channels.filter((other) => other !== channel);
    this.idle = !this.empty && this.#channels.every(({ idle }) => idle);
    this.#takeMinimum();
  }

  advance(channel: Channel, watermark: number): void {
    if (channel.idle || watermark <= channel.watermark) return;
    channel.watermark = watermark;
    if (watermark >= this.watermark) channel.aligned = true;
    const { holder } = this;
    if (holder === undefined || !holder.aligned || holder.watermark > this.watermark) this.#takeMinimum();
  }

  setIdle(channel: Channel, idle: boolean): void {
    if (channel.idle === idle) return;
    // A channel that was added in mid-run holds the watermark from below.
    const held = channel.watermark === this.watermark || (channel.aligned && channel.watermark < this.watermark);
    channel.idle = idle;
    channel.aligned = !idle && channel.watermark >= this.watermark;
    this.idle = this.#channels.every((other) => other.idle);
    if (!idle || !held) return;
    if (this.idle) this.watermark = Math.max(this.watermark, ...this.#channels.map((other) => other.watermark));
    else this.#takeMinimum();
  }

  #takeMinimum(): void {
    let holder: Channel | undefined;
    for (const channel of this.#channels) {
      if (channel.aligned && (holder === undefined || channel.watermark < holder.watermark)) holder = channel;
    }
    this.holder = holder;
    if (holder !== undefined && holder.watermark > this.watermark) this.watermark = holder.watermark;
  }
}
