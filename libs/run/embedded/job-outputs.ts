/** Hands what a run without Kafka commits to files, functions or standard output. */

import type { Writer } from '../../api/sink-to.js';
import type { Codecs } from '../../formats/codec.js';
import { toJson } from '../../formats/json.js';
import type { Pending } from '../../memory/memory-producer.js';
import { DEAD_LETTERS, type Plan, showsKeys, writerNames } from '../../plan/plan.js';
import { localCodecs, readLocal } from '../../runtime/worker/local-deployment.js';
import { encodeValue } from '../../values/value-writer.js';
import type { RunSettings } from '../settings.js';
import type { Surroundings } from '../surroundings.js';
import { type FileOutput, jsonLines, keyedLine, LineWriter, openOutput } from './outputs.js';

type Targets = NonNullable<RunSettings['output']>;
type Take = (value: unknown) => unknown;

export class JobOutputs {
  readonly codecs: Codecs;
  readonly #plan: Plan;
  readonly #targets: ReadonlyMap<string, Targets[string]>;
  readonly #surroundings: Surroundings;
  readonly #deadLetter: (json: string) => void;
  readonly #keyed: ReadonlySet<string>;
  readonly #files = new Map<string, FileOutput>();
  readonly #untaken: [Take, unknown][] = [];
  #diverted: readonly string[] = [];

  constructor(plan: Plan, targets: Targets, surroundings: Surroundings, deadLetter: (json: string) => void) {
    this.#plan = plan;
    this.#targets = new Map(Object.entries(targets));
    this.#surroundings = surroundings;
    this.#deadLetter = deadLetter;
    this.#keyed = new Set(plan.outputs.filter((name) => showsKeys(plan, name)));
    // A function gets the values themselves, with their Dates and BigInts.
    this.codecs = localCodecs((topic) =>
      typeof this.#targets.get(this.#nameOf(topic)) === 'function' ? (value) => encodeValue(value) : toJson,
    );
  }

  /** A `sinkTo` that has a target is treated as an output, and with `divertsAll` every one is. */
  async open(divertsAll: boolean): Promise<void> {
    const { outputs } = this.#plan;
    this.#diverted = writerNames(this.#plan).filter(
      (name) => divertsAll || (this.#targets.has(name) && !outputs.includes(name)),
    );
    const stdout = new LineWriter('standard output', process.stdout, () =>
      this.#surroundings.showProgress?.(undefined),
    );
    for (const name of new Set([...outputs, ...this.#diverted])) {
      const target = this.#targets.get(name);
      if (typeof target === 'string')
        this.#files.set(name, target === '-' ? jsonLines(stdout) : await openOutput(target));
      else if (target === undefined && name !== DEAD_LETTERS) this.#files.set(name, jsonLines(stdout, `${name}> `));
    }
  }

  add({ topic, key, value }: Pending): void {
    const name = this.#nameOf(topic);
    const [target, isKeyed] = [this.#targets.get(name), this.#keyed.has(name)];
    if (typeof target === 'function')
      this.#untaken.push([target, isKeyed ? { key: readLocal(key), value: readLocal(value) } : readLocal(value)]);
    else this.#files.get(name)?.write(isKeyed ? keyedLine(key as string | null, value as string | null) : `${value}`);
    if (name === DEAD_LETTERS) this.#deadLetter(value as string);
  }

  writerFor(name: string): Writer<unknown> | undefined {
    if (!this.#diverted.includes(name)) return undefined;
    const target = this.#targets.get(name);
    return {
      write: (batch) => {
        for (const { value } of batch) {
          if (typeof target === 'function') this.#untaken.push([target, value]);
          else this.#files.get(name)?.write(toJson(value));
        }
      },
    };
  }

  async flush(): Promise<void> {
    for (const file of this.#files.values()) await file.flush();
    for (const [take, value] of this.#untaken.splice(0)) await take(value);
  }

  async close(): Promise<void> {
    const files = [...this.#files.values()];
    this.#files.clear();
    const closed = await Promise.allSettled(files.map((file) => file.close()));
    await this.flush();
    for (const outcome of closed) if (outcome.status === 'rejected') throw outcome.reason;
  }

  #nameOf(topic: string): string {
    return topic.slice(this.#plan.job.length + 1);
  }
}
