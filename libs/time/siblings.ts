import { Channel, type Path } from './channel.js';
import type { Valve } from './valve.js';

/**
 * The tasks of a stage that go idle only because their common inputs have. They wake together too, but
 * the news of one comes first, and its watermark would make the others' records late. So a valve sees
 * them as one channel, which has their lowest watermark and confirmation and is idle only when all of them are.
 */
export class Siblings {
  readonly joint: Channel;
  members: Channel[] = [];
  readonly #valve: Valve;

  constructor(path: Path, valve: Valve) {
    this.joint = new Channel(path);
    this.#valve = valve;
  }

  add(member: Channel): void {
    this.members.push(member);
    this.joint.watermark = this.#lowest('watermark');
    this.joint.standing = this.#allIdle() ? 'idle' : 'active';
    this.confirm();
    this.#valve.add(this.joint);
  }

  remove(member: Channel): void {
    this.members = this.members.filter((other) => other !== member);
    if (this.members.length === 0) {
      this.#valve.remove(this.joint);
      return;
    }
    this.confirm();
    this.#valve.advance(this.joint, this.#lowest('watermark'));
    this.#valve.setIdle(this.joint, this.#allIdle());
  }

  advance(member: Channel, watermark: number): void {
    if (watermark <= member.watermark) return;
    member.watermark = watermark;
    this.#valve.advance(this.joint, this.#lowest('watermark'));
  }

  setIdle(member: Channel, idle: boolean): void {
    member.standing = idle ? 'idle' : 'active';
    this.#valve.setIdle(this.joint, this.#allIdle());
  }

  /** Call when a member's confirmation has changed. */
  confirm(): void {
    this.joint.confirmed = this.#lowest('confirmed');
  }

  #allIdle(): boolean {
    return this.members.every(({ standing }) => standing === 'idle');
  }

  #lowest(field: 'watermark' | 'confirmed'): number {
    return this.members.reduce((lowest, member) => Math.min(lowest, member[field]), Infinity);
  }
}
