import { JobError } from '../errors/job-error.js';
import { copy } from '../values/copy.js';
import type { Output } from './operator.js';

type Records = Pick<Output, 'record'>;

export interface Consumer {
  readonly tag: string | undefined;
  readonly output: Output;
  /** False for a sink or a shuffle, which encodes the value at once and cannot change or keep it. */
  readonly keepsValue: boolean;
}

/** An operator's main and side outputs. Watermarks and status go to all of them. */
export interface Emitter extends Output {
  side(tag: string, value: unknown, timestamp: number): void;
}

export class Outlets implements Emitter {
  readonly #all: readonly Output[];
  readonly #main: Records;
  readonly #sides = new Map<string, Records>();

  /** `shared` says that the operator may still hold or change a value after emitting it. */
  constructor(consumers: readonly Consumer[], shared: boolean) {
    this.#all = consumers.map(({ output }) => output);
    const tags = new Set(consumers.map(({ tag }) => tag));
    const fanOut = (tag: string | undefined): Records => {
      const group = consumers.filter((consumer) => consumer.tag === tag);
      return group.length === 1 && !(shared && group[0].keepsValue) ? group[0].output : new FanOut(group, shared);
    };
    for (const tag of tags) if (tag !== undefined) this.#sides.set(tag, fanOut(tag));
    this.#main = fanOut(undefined);
  }

  record(value: unknown, timestamp: number): void {
    this.#main.record(value, timestamp);
  }

  side(tag: string, value: unknown, timestamp: number): void {
    this.#side(tag).record(value, timestamp);
  }

  /** Whether what goes to the side output `tag`, or to the main one, is copied on its way. */
  copies(tag: string | undefined): boolean {
    const output = tag === undefined ? this.#main : this.#side(tag);
    return output instanceof FanOut && output.copies;
  }

  watermark(time: number): void {
    const all = this.#all;
    for (let i = 0; i < all.length; i++) all[i].watermark(time);
  }

  status(idle: boolean): void {
    for (const output of this.#all) output.status(idle);
  }

  #side(tag: string): Records {
    const output = this.#sides.get(tag);
    if (output !== undefined) return output;
    throw new JobError(
      `Side output ${tag} is not declared. List it in the function's sideOutputs, so that it gets a topic.`,
    );
  }
}

/** Gives each branch that could change or keep a value a copy of its own. */
class FanOut implements Records {
  readonly copies: boolean;
  readonly #consumers: readonly Consumer[];
  readonly #shared: boolean;

  constructor(consumers: readonly Consumer[], shared: boolean) {
    this.#consumers = consumers;
    this.#shared = shared;
    this.copies = consumers.slice(0, shared ? undefined : -1).some(({ keepsValue }) => keepsValue);
  }

  record(value: unknown, timestamp: number): void {
    const consumers = this.#consumers;
    for (let i = 0; i < consumers.length; i++) {
      const { output, keepsValue } = consumers[i];
      output.record(keepsValue && (this.#shared || i < consumers.length - 1) ? copy(value) : value, timestamp);
    }
  }
}
