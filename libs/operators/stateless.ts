import type { Handler } from '../api/specs.js';
import { blame } from '../errors/operator-error.js';
import { checkIterable, synchronous } from '../errors/user-results.js';
import type { Guard } from './guard.js';
import type { Head, Output } from './operator.js';

/** A step of a chain. It passes time on unchanged, and names itself in any error. */
export abstract class ChainedOperator implements Output {
  readonly name: string;
  protected readonly out: Output;

  constructor(name: string, out: Output) {
    this.name = name;
    this.out = out;
  }

  protected abstract process(value: unknown, timestamp: number): void;

  record(value: unknown, timestamp: number): void {
    try {
      this.process(value, timestamp);
    } catch (error) {
      throw blame(this.name, error);
    }
  }

  watermark(time: number): void {
    this.out.watermark(time);
  }

  status(idle: boolean): void {
    this.out.status(idle);
  }
}

export class FunctionOperator extends ChainedOperator {
  readonly #kind: 'map' | 'filter' | 'flatMap';
  readonly #fn: Handler;

  constructor(kind: 'map' | 'filter' | 'flatMap', fn: Handler, out: Output) {
    super(kind, out);
    this.#kind = kind;
    this.#fn = fn;
  }

  protected process(value: unknown, timestamp: number): void {
    const result = synchronous(this.#fn(value));
    if (this.#kind === 'map') this.out.record(result, timestamp);
    else if (this.#kind === 'flatMap') for (const item of checkIterable(result)) this.out.record(item, timestamp);
    else if (result) this.out.record(value, timestamp);
  }
}

/** A function whose failed calls are set aside. Its `out` must be the guard. */
export class GuardedFunctionOperator extends FunctionOperator {
  protected override process(value: unknown, timestamp: number): void {
    (this.out as Guard).attempt('record', value, () => super.process(value, timestamp));
  }
}

/** Lets an unkeyed process function stand in a chain. */
export class ChainedHead extends ChainedOperator {
  readonly #head: Head;

  constructor(name: string, head: Head, out: Output) {
    super(name, out);
    this.#head = head;
  }

  protected process(value: unknown, timestamp: number): void {
    this.#head.record(0, value, timestamp, '');
  }

  override watermark(time: number): void {
    this.#head.watermark = time;
    this.out.watermark(time);
  }
}

/** Lets a chain stand at the head of a stage, as it does after a union. */
export function headOf(chain: Output): Head {
  return { out: chain, watermark: -Infinity, record: (_side, value, timestamp) => chain.record(value, timestamp) };
}
