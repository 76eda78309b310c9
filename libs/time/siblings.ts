import { Channel, type Valve } from './valve.js';

/**
 * The tasks of a stage that go idle only because their common inputs have. They wake together too, but
 * the news of one comes first, and its watermark would make the others' records late. So a valve sees
 * them as one channel, which has their lowest watermark and is idle only when all of them are.
 */
export class Siblings {
  readonly #valve: Valve;
  readonly #joint = new Channel();
  #members: Channel[] = [];

  constructor(valve: Valve) {
    this.#valve = valve;
  }

  add(member: Channel): void {
    this.#members.push(member);
    this.#joint.watermark = this.#lowest();
    this.#joint.idle = this.#members.every(({ idle }) => idle);
    this.#joint.aligned = this.#members.some(({ aligned }) => aligned);
    this.#valve.add(this.#joint);
  }

  remove(member: Channel): void {
    this.#members = this.#members.filter((other) => other !== member);
    if (this.#members.length === 0) this.#valve.remove(this.#joint);
    else this.#pass();
  }

  advance(member: Channel, watermark: number): void {
    if (member.idle || watermark <= member.watermark) return;
    member.watermark = watermark;
    this.#pass();
  }

  setIdle(member: Channel, idle: boolean): void {
    member.idle = idle;
    this.#pass();
  }

  #pass(): void {
    const idle = this.#members.every((member) => member.idle);
    this.#valve.setIdle(this.#joint, idle);
    this.#valve.advance(this.#joint, this.#lowest());
    // A checkpoint holds only the members.
    for (const member of this.#members) member.aligned = this.#joint.aligned;
  }

  #lowest(): number {
    return this.#members.reduce((lowest, { watermark }) => Math.min(lowest, watermark), Infinity);
  }
}
