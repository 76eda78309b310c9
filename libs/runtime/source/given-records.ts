import { isChangeFormat } from '../../api/formats.js';
import type { TopicOrigin } from '../../api/specs.js';
import { TOMBSTONE } from '../../formats/codec.js';
import { bareRecord, type GivenRecord, partBytes, partReader } from '../../formats/given-record.js';
import { exactly } from '../../formats/wide.js';
import type { Arrival } from './feed.js';

/** A value or a whole record that comes from a test or a file, or why there is neither. */
export interface Given {
  readonly value?: unknown;
  readonly record?: GivenRecord;
  readonly error?: string;
}

/** Reads what is given without a broker as a source reads its topic. */
export class GivenRecords {
  readonly #origin: Pick<TopicOrigin, 'format' | 'keyFormat'>;
  readonly #clock: { now(): number };
  readonly #readValue: (part: unknown) => unknown;
  readonly #readKey: (part: unknown) => unknown;

  /** As with a producer, the clock stamps a record that has no timestamp of its own. */
  constructor(origin: Pick<TopicOrigin, 'format' | 'keyFormat'>, clock: { now(): number }) {
    this.#origin = origin;
    this.#clock = clock;
    this.#readValue = partReader(origin.format);
    this.#readKey = partReader(origin.keyFormat);
  }

  /** A bare value has been decoded already, but change data still has its envelope. */
  decode(given: Given): unknown {
    if (given.error !== undefined) throw new Error(given.error);
    return given.record === undefined && !isChangeFormat(this.#origin.format) ? given.value : this.#valueOf(given);
  }

  /** `text` gives the bytes of what is no whole record. */
  arrival(given: Given, offset: number, text: () => Buffer): Arrival {
    const { format, keyFormat } = this.#origin;
    const { key, value, headers, timestamp = this.#clock.now() } = given.record ?? bareRecord(undefined);
    return {
      bare: given.record === undefined && !isChangeFormat(format),
      offset,
      timestamp,
      value: () => this.#valueOf(given),
      key: () => (key === null ? TOMBSTONE : this.#readKey(key)),
      headers: () => headers,
      bytes: () => (given.record === undefined ? text() : partBytes(format, value)),
      keyBytes: () => partBytes(keyFormat, key),
    };
  }

  #valueOf({ record, value, error }: Given): unknown {
    if (error !== undefined) throw new Error(error);
    const part = record === undefined ? exactly(value) : record.value;
    return part === null ? TOMBSTONE : this.#readValue(part);
  }
}
