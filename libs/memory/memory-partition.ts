import { type Bytes, type Headers, type LogReader, type LogRecord, OutOfRange } from '../ports/log.js';
import { firstAbove } from './search.js';

export interface Fate {
  state: 'open' | 'committed' | 'aborted';
}

export interface Written {
  readonly key: Bytes | null;
  readonly value: Bytes | null;
  readonly timestamp: number;
  readonly headers?: Headers;
}

const NO_BYTES = Buffer.alloc(0);

export function toBuffer(bytes: Bytes | null): Buffer | null {
  return bytes === null || Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes);
}

class MemoryRecord implements LogRecord {
  readonly offset: number;
  readonly timestamp: number;
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  readonly fate: Fate;
  deleteAt: number | undefined;
  readonly #written: Written;

  constructor(offset: number, written: Written, fate: Fate) {
    this.offset = offset;
    this.timestamp = written.timestamp;
    this.bytes = toBuffer(written.value) ?? NO_BYTES;
    this.start = written.value === null ? -1 : 0;
    this.end = written.value === null ? -1 : this.bytes.length;
    this.fate = fate;
    this.#written = written;
  }

  key(): Buffer | null {
    return toBuffer(this.#written.key);
  }

  headers(): Record<string, Buffer | null> {
    return Object.fromEntries(
      Object.entries(this.#written.headers ?? {}).map(([name, value]) => [name, toBuffer(value)]),
    );
  }
}

/** A partition with Kafka's rules: markers take offsets, and an open transaction hides all that follows it. */
export class MemoryPartition {
  records: MemoryRecord[] = [];
  start = 0;
  end = 0;
  readonly #open = new Map<Fate, number>();
  readonly #wakes = new Set<() => void>();

  get stableEnd(): number {
    return Math.min(this.end, ...this.#open.values());
  }

  append(written: Written, fate: Fate): void {
    if (fate.state === 'open' && !this.#open.has(fate)) this.#open.set(fate, this.end);
    this.records.push(new MemoryRecord(this.end++, written, fate));
    if (fate.state !== 'open') this.#wake();
  }

  /** Writes the marker of a transaction whose fate has been decided. */
  settle(fate: Fate): void {
    if (!this.#open.delete(fate)) return;
    this.end++;
    this.#wake();
  }

  truncate(before: number): void {
    this.start = Math.max(this.start, before);
    this.records = this.records.slice(this.#indexOf(this.start));
  }

  /**
   * Keeps each key's last committed record. As in Kafka, a tombstone's life starts at the first compaction that meets
   * it.
   */
  compact(now: number, tombstoneLife: number): void {
    const stable = this.records
      .splice(0, this.#indexOf(this.stableEnd))
      .filter(({ fate }) => fate.state === 'committed');
    const last = new Map(stable.map((record) => [String(record.key()), record]));
    for (const record of last.values()) if (record.start < 0) record.deleteAt ??= now + tombstoneLife;
    const kept = [...last.values()].filter(({ deleteAt }) => deleteAt === undefined || deleteAt > now);
    this.records = [...kept.sort((a, b) => a.offset - b.offset), ...this.records];
  }

  read(from: number, wake: () => void, batch: number): LogReader {
    const partition = this;
    let position = from;
    // A reader of its own for each caller, even where two pass the same function.
    const listener = (): void => wake();
    this.#wakes.add(listener);
    return {
      take(): LogRecord[] | undefined {
        if (position < partition.start || position > partition.end) throw new OutOfRange();
        const { stableEnd, records } = partition;
        if (position >= stableEnd) return undefined;
        const first = partition.#indexOf(position);
        const last = Math.min(first + batch, partition.#indexOf(stableEnd));
        position = Math.min(records[last]?.offset ?? stableEnd, stableEnd);
        return records.slice(first, last).filter(({ fate }) => fate.state === 'committed');
      },
      get position(): number {
        return position;
      },
      get lag(): number {
        return Math.max(0, partition.stableEnd - position);
      },
      get caughtUp(): boolean {
        return position >= partition.end;
      },
      close: () => this.#wakes.delete(listener),
    };
  }

  #indexOf(offset: number): number {
    return firstAbove(this.records.length, (i) => this.records[i].offset >= offset);
  }

  #wake(): void {
    for (const wake of this.#wakes) wake();
  }
}
