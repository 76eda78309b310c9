import type { SinkSpec } from '../../api/specs.js';
import { JobError } from '../../errors/job-error.js';
import { blame } from '../../errors/operator-error.js';
import { synchronous } from '../../errors/user-results.js';
import type { Codecs, Encoder } from '../../formats/codec.js';
import { javaPartition } from '../../formats/java-partitioner.js';
import type { Output } from '../../operators/operator.js';
import type { Bytes, Destination, Headers, Producer } from '../../ports/log.js';

export interface SinkNeeds {
  readonly topic: string;
  /** The writing task's number. */
  readonly partition: number;
  readonly producer: Pick<Producer, 'open'>;
  readonly codecs: Pick<Codecs, 'encoder'>;
  readonly stats: { recordsOut: number };
  /** Whether watermarks reach it. */
  readonly timed: boolean;
}

/** Writes to a job output. Records without a key stay in one partition for each task, which keeps their order. */
export class SinkOutput implements Output {
  readonly name: string;
  /** Its topic, if it has event time to tell of. */
  readonly timedTopic: string | undefined;
  time = -Infinity;
  idle = false;
  readonly #spec: SinkSpec;
  readonly #needs: SinkNeeds;
  #destinations: Destination[] = [];
  #keyless = 0;
  #encodeValue!: Encoder;
  #encodeKey!: Encoder;

  constructor(spec: SinkSpec, needs: SinkNeeds) {
    this.name = spec.output;
    this.timedTopic = needs.timed ? needs.topic : undefined;
    this.#spec = spec;
    this.#needs = needs;
  }

  async open(): Promise<void> {
    const { codecs, topic } = this.#needs;
    const { format = 'json', keyFormat = 'text', key, bigints, compression } = this.#spec;
    this.#destinations = await this.#needs.producer.open(topic, compression);
    this.#keyless = this.#needs.partition % this.#destinations.length;
    this.#encodeValue = await codecs.encoder(format, topic, 'value', bigints);
    if (key !== undefined) this.#encodeKey = await codecs.encoder(keyFormat, topic, 'key', bigints);
  }

  record(value: unknown, timestamp: number): void {
    try {
      const selected = synchronous(this.#spec.key?.(value));
      const key = selected === undefined || selected === null ? null : this.#encodeKey(selected);
      const count = this.#destinations.length;
      const partition = key === null ? this.#keyless : javaPartition(key, count);
      this.#destinations[partition].append(key, this.#valueOf(value, key), Math.floor(timestamp), this.#headers(value));
      this.#needs.stats.recordsOut++;
    } catch (error) {
      throw blame(`sink ${this.name}`, error);
    }
  }

  watermark(time: number): void {
    this.time = time;
  }

  status(idle: boolean): void {
    this.idle = idle;
  }

  #valueOf(record: unknown, key: Bytes | null): Bytes | null {
    if (this.#spec.value === undefined) return this.#encodeValue(record);
    const value = synchronous(this.#spec.value(record));
    if (value !== null && value !== undefined) return this.#encodeValue(value);
    if (key === null)
      throw new JobError('A tombstone deletes a key, and this record has none. See the key option of the sink.');
    return null;
  }

  #headers(value: unknown): Headers | undefined {
    const headers = synchronous(this.#spec.headers?.(value));
    if (headers === undefined) return undefined;
    for (const [name, header] of Object.entries(headers)) {
      if (header !== null && typeof header !== 'string' && !ArrayBuffer.isView(header)) {
        throw new JobError(`Header ${name} must be a string, bytes or null, not ${typeof header}.`);
      }
    }
    return headers;
  }
}
