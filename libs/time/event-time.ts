/**
 * An operator's event time. The rule: only a partition that is really caught up may be left out of it.
 *
 * Flink's rules say where time would go: to the lowest watermark of the active inputs, or to the highest of all when
 * every one is idle. Being left out is a lease on top of that. Every task puts a stamp, which is about the wall clock,
 * before what it sends. While a source is caught up, it confirms that all it had by some stamp has been sent, and each
 * stage passes that on behind its results. Time passes a channel that is left out only if it has confirmed the newest
 * stamp, less its path's grace. So a task that stops, lags or loses its broker holds time again without having to say so.
 * Paths that share a source have no grace, so a watermark on one never overtakes the records on another.
 */
import type { Channel, Path } from './channel.js';
import { Siblings } from './siblings.js';
import { Valve } from './valve.js';

export interface EventTimeState {
  watermark: number;
  stamp: number;
  waiting: boolean;
  valves: { watermark: number }[];
}

export class EventTime {
  watermark = -Infinity;
  /** True when every input is idle, and time has gone as far as that lets it. */
  idle = false;
  /** The newest stamp that any sender has sent. */
  stamp = -Infinity;
  /** True while time would go further if a channel that is left out had confirmed. */
  waiting = false;
  readonly #valves: readonly Valve[] = [new Valve(), new Valve()];
  readonly #siblings = new Map<Path, Siblings>();
  readonly #present = new Set<Channel>();
  /** The active input with the lowest watermark, and the channel whose confirmation is being waited for. */
  #lowest: Valve | undefined;
  #awaited: Channel | undefined;

  /** Call after the channels have been added. If they are `others` than it had, each input's time is found afresh. */
  restore({ watermark, stamp, waiting, valves }: EventTimeState, others = false): void {
    Object.assign(this, { watermark, stamp, waiting });
    for (const [input, saved] of valves.entries()) this.#valves[input].watermark = saved.watermark;
    for (const valve of others ? this.#valves : []) {
      valve.watermark = Math.min(valve.watermark, watermark);
      valve.rise();
    }
    this.#update();
  }

  /** True when no channel has a say: none has timestamps, or those that do have gone. */
  get untimed(): boolean {
    return this.#present.size === 0;
  }

  /** The channel that keeps time from going further. */
  get holder(): Channel | undefined {
    const awaited = this.waiting ? this.#awaited : undefined;
    if (awaited !== undefined) return lowestOf(this.#siblings.get(awaited.path)?.members ?? [awaited], 'confirmed');
    const holds = ({ path, standing }: Channel): boolean =>
      this.#valves[path.input] === this.#lowest && standing === 'active';
    return lowestOf([...this.#present].filter(holds), 'watermark');
  }

  /** Gives a channel a say. One that is behind holds time at once. */
  add(channel: Channel): void {
    if (this.#present.has(channel)) return;
    this.#present.add(channel);
    this.#gateOf(channel).add(channel);
    this.idle &&= channel.standing === 'idle';
  }

  remove(channel: Channel): void {
    if (!this.#present.delete(channel)) return;
    this.#gateOf(channel).remove(channel);
    this.#update();
  }

  advance(channel: Channel, watermark: number): void {
    if (this.#present.has(channel)) this.#gateOf(channel).advance(channel, watermark);
    else channel.watermark = watermark;
    this.#update();
  }

  setIdle(channel: Channel, idle: boolean): void {
    if (this.#present.has(channel)) this.#gateOf(channel).setIdle(channel, idle);
    else channel.standing = idle ? 'idle' : 'active';
    this.#update();
  }

  /** `-Infinity` gives the lease up. */
  confirm(channel: Channel, stamp: number): void {
    channel.confirmed = stamp;
    this.#siblings.get(channel.path)?.confirm();
    this.#update();
  }

  snapshot(): EventTimeState {
    const { watermark, stamp, waiting } = this;
    return { watermark, stamp, waiting, valves: this.#valves.map((valve) => ({ watermark: valve.watermark })) };
  }

  #gateOf({ path }: Channel): Valve | Siblings {
    const valve = this.#valves[path.input];
    if (path.senders !== 'stage') return valve;
    if (!this.#siblings.has(path)) this.#siblings.set(path, new Siblings(path, valve));
    return this.#siblings.get(path) as Siblings;
  }

  /** Unlike a partition within a valve, an input that returns from idle holds time at once. */
  #update(): void {
    let lowest: Valve | undefined;
    let highest = -Infinity;
    for (const valve of this.#valves) {
      if (valve.empty) continue;
      if (this.waiting) valve.rise();
      valve.fallBack(this.watermark);
      if (valve.watermark > highest) highest = valve.watermark;
      if (!valve.idle && (lowest === undefined || valve.watermark < lowest.watermark)) lowest = valve;
    }
    this.#lowest = lowest;
    const reach = lowest === undefined ? highest : lowest.watermark;
    const allowed = reach > this.watermark ? this.#allowed(reach) : reach;
    if (allowed > this.watermark) this.watermark = allowed;
    this.waiting = allowed < reach;
    this.idle = lowest === undefined && !this.untimed && !this.waiting;
    // A partition that wakes is behind only if time has really passed it.
    if (this.waiting) for (const valve of this.#valves) valve.watermark = Math.min(valve.watermark, this.watermark);
  }

  #allowed(reach: number): number {
    let allowed = reach;
    for (const { leftOut } of this.#valves) {
      for (let i = 0; i < leftOut.length; i++) {
        const limit = leftOut[i].allows(reach, this.stamp);
        if (limit >= allowed) continue;
        allowed = limit;
        this.#awaited = leftOut[i];
      }
    }
    return allowed;
  }
}

function lowestOf(channels: readonly Channel[], field: 'watermark' | 'confirmed'): Channel | undefined {
  return channels.reduce<Channel | undefined>((a, b) => (a && a[field] <= b[field] ? a : b), undefined);
}
