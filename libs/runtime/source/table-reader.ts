/**
 * Makes a table's changes from its records. A tombstone has only a Kafka key, in which 7 and '7' look alike, so it deletes
 * each key that it may stand for.
 */
import { isChangeFormat } from '../../api/formats.js';
import type { SourceSpec, TopicOrigin } from '../../api/specs.js';
import { NO_KEY, type RowChange } from '../../api/table-operators.js';
import { messageOf } from '../../errors/job-error.js';
import { synchronous } from '../../errors/user-results.js';
import { TOMBSTONE } from '../../formats/codec.js';
import { exactly, Wide, withAllDigits } from '../../formats/wide.js';
import { copy } from '../../values/copy.js';
import { type Key, keyId, keyOf } from '../../values/key.js';
import type { Arrival, Feed } from './feed.js';
import { BadRecord, isRecordsFault, type Preparer } from './preparer.js';

/** So many rows of each task are checked for whether their Kafka keys would delete them. */
const CHECKED_ROWS = 20;

type Records = Pick<Feed, 'decode' | 'arrival'>;

interface DatabaseChange {
  readonly op: string;
  readonly row: unknown;
  readonly before: unknown;
  readonly at: Date | null;
}

export class TableReader {
  /** Of the last record: its row, unless it was a delete, and when the database made the change. */
  row: unknown;
  changedAt: Date | null | undefined;
  readonly #table: NonNullable<SourceSpec['table']>;
  readonly #preparer: Preparer;
  readonly #hasChanges: boolean;
  readonly #warn: (message: string) => void;
  #toCheck = CHECKED_ROWS;

  constructor({ table, origin }: SourceSpec, preparer: Preparer, warn: (message: string) => void) {
    this.#table = table as NonNullable<SourceSpec['table']>;
    this.#preparer = preparer;
    this.#hasChanges = isChangeFormat((origin as TopicOrigin).format);
    this.#warn = warn;
  }

  /** Throws the reason for a bad record. */
  read(feed: Records): RowChange[] {
    const decoded = feed.decode();
    const change = this.#hasChanges ? asChange(exactly(decoded)) : undefined;
    const arrival = (): Arrival => feed.arrival();
    this.row = undefined;
    // In change data, a tombstone only follows its delete.
    if (decoded === TOMBSTONE) return this.changedAt === undefined ? deletes(this.#deletedBy(arrival())) : [];
    this.changedAt = change?.at;
    if (change === undefined) return [this.#upsert({ decode: () => decoded, arrival })];
    const rowOf = (row: unknown): Records => ({
      decode: () => (decoded instanceof Wide ? new Wide(row) : row),
      arrival,
    });
    if (change.op === 'message') return [];
    if (change.op === 'truncate')
      throw new Error('it truncates the table, which only a delete for each row can do here');
    if (change.op === 'delete') return deletes(this.#keysOf(rowOf(change.before), true));
    this.#toCheck = 0;
    const upsert = this.#upsert(rowOf(change.row));
    const former = change.before === null ? [] : this.#keysOf(rowOf(change.before), false);
    return former.some((key) => keyId(key) === keyId(upsert.key)) ? [upsert] : [...deletes(former), upsert];
  }

  #upsert(feed: Records): RowChange {
    const row = this.#preparer.prepare(feed);
    const key = this.#checkedKey(() => this.#table.key(row));
    if (this.#toCheck > 0) this.#checkKafkaKey(feed.arrival(), key);
    this.row = row;
    return { key, row };
  }

  /** A database may give only the key's columns of the row that was there, and that fits no schema. */
  #keysOf(before: Records, needed: boolean): Key[] {
    const raw = copy(exactly(before.decode()));
    try {
      return alike(this.#checkedKey(() => this.#table.key(raw)));
    } catch (error) {
      if (!needed || !isRecordsFault(error)) return [];
      return [this.#checkedKey(() => this.#table.key(this.#preparer.prepare(before)))];
    }
  }

  #deletedBy(arrival: Arrival): Key[] {
    const { key, deletedKey } = this.#table;
    const decoded = exactly(arrival.key());
    if (decoded === TOMBSTONE) throw new BadRecord('key', 'it is a tombstone with no key');
    if (deletedKey !== undefined) return [this.#checkedKey(() => deletedKey(decoded))];
    const readings = typeof decoded === 'string' ? [decoded, ...parsed(decoded)] : [decoded];
    const keys = readings.flatMap((reading) => {
      const fields = (reading as { payload?: unknown } | null)?.payload ?? reading;
      const isRecord = typeof fields === 'object' && !Array.isArray(fields);
      try {
        return alike(this.#checkedKey(() => (isRecord ? key(fields) : fields)));
      } catch {
        return [];
      }
    });
    if (keys.length === 0) throw new BadRecord('key', "its Kafka key is not like a row's. Give the table a deletedKey");
    return keys;
  }

  #checkKafkaKey(arrival: Arrival, key: Key): void {
    this.#toCheck--;
    if (arrival.keyBytes() === null) return;
    try {
      if (this.#deletedBy(arrival).some((other) => keyId(other) === keyId(key))) return;
    } catch {}
    this.#toCheck = 0;
    this.#warn(
      'has a row whose Kafka key is not like its own, so a tombstone would not delete it. Set keyFormat or deletedKey.',
    );
  }

  #checkedKey(select: () => unknown): Key {
    try {
      const id = keyId(synchronous(select()));
      if (id === NO_KEY_ID) throw new Error('it is an empty array');
      return keyOf(id);
    } catch (error) {
      throw new BadRecord('key', `it has no key for the table: ${messageOf(error)}`);
    }
  }
}

const NO_KEY_ID = keyId(NO_KEY);

function asChange(value: unknown): DatabaseChange | undefined {
  return typeof value === 'object' && value !== null && ['op', 'row', 'before', 'at'].every((name) => name in value)
    ? (value as DatabaseChange)
    : undefined;
}

function deletes(keys: readonly Key[]): RowChange[] {
  return [...new Set(keys.map(keyId))].map((id) => ({ key: keyOf(id), row: undefined }));
}

function parsed(text: string): unknown[] {
  try {
    const value = exactly(withAllDigits(text, JSON.parse(text)));
    // 1.0 and 1e3 are text that no number is written as.
    return typeof value === 'number' && String(value) !== text ? [] : [value];
  } catch {
    return [];
  }
}

/** What a schema may have made of a key. Of an array, all its integers are taken to be of one kind. */
function alike(key: Key): Key[] {
  const isInteger = (part: unknown): boolean => typeof part === 'bigint' || Number.isSafeInteger(part);
  const as = (convert: (part: never) => string | bigint): Key =>
    typeof key === 'object'
      ? key.map((part) => (isInteger(part) ? convert(part as never) : part))
      : isInteger(key)
        ? convert(key as never)
        : key;
  return [key, as(String), as(BigInt)];
}
