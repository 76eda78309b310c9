import { type Decoder, TOMBSTONE } from '../../formats/codec.js';
import { bytesOf, type LogRecord } from '../../ports/log.js';
import { MAX_RECORD_BYTES } from '../../values/limits.js';
import type { Arrival } from './feed.js';

export function decodeValue(record: LogRecord, decoder: Decoder): unknown {
  const { bytes, start, end } = record;
  if (end - start > MAX_RECORD_BYTES)
    throw new Error(`it has ${end - start} bytes, and the limit is ${MAX_RECORD_BYTES}`);
  return start < 0 ? TOMBSTONE : decoder.decode(bytes, start, end, record);
}

export class TopicArrival implements Arrival {
  readonly bare = false;
  readonly #record: LogRecord;
  readonly #decoders: { readonly values: Decoder; readonly keys: Decoder };

  constructor(record: LogRecord, decoders: { readonly values: Decoder; readonly keys: Decoder }) {
    this.#record = record;
    this.#decoders = decoders;
  }

  get offset(): number {
    return this.#record.offset;
  }

  get timestamp(): number {
    return this.#record.timestamp;
  }

  value(): unknown {
    return decodeValue(this.#record, this.#decoders.values);
  }

  key(): unknown {
    const key = this.#record.key();
    return key === null ? TOMBSTONE : this.#decoders.keys.decode(key, 0, key.length, this.#record);
  }

  headers(): Record<string, Buffer | null> {
    return this.#record.headers();
  }

  bytes(): Buffer | null {
    return bytesOf(this.#record);
  }

  keyBytes(): Buffer | null {
    return this.#record.key();
  }
}
