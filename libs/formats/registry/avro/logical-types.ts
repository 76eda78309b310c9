/** Dates and timestamps are Dates, which hold nothing below a millisecond, and decimals are text. */
import { CONNECT_TYPES } from '../../changes/connect-types.js';
import { decimalText, twosComplement, unscaled } from '../../decimals.js';
import { DAY_MS, floorMillis, MAX_DATE_MS } from '../../epoch.js';
import { narrowed } from '../../wide.js';
import { isDate } from '../payloads.js';
import type { AvroType } from './schema.js';

export interface Logical {
  /** Undefined for one that is read as it is written. */
  readonly family: 'time' | 'decimal' | undefined;
  /** Gives undefined for a value that is not of this type. */
  toPlain(value: unknown): unknown;
  fromPlain(plain: unknown): unknown;
}

const UNITS_PER_MS: Readonly<Record<string, number>> = { millis: 1, micros: 1e3, nanos: 1e6 };

export function logicalOf({ kind, declared }: AvroType): Logical | undefined {
  const { logicalType = '' } = declared;
  if (logicalType === 'decimal' && (kind === 'bytes' || kind === 'fixed')) return decimal(declared);
  if (logicalType === 'date' && kind === 'int')
    return time(
      (days) => Number(days) * DAY_MS,
      (ms) => Math.floor(ms / DAY_MS),
    );
  const [, local, unit] = /^(local-)?timestamp-(millis|micros|nanos)$/.exec(logicalType) ?? [];
  if (unit === undefined || kind !== 'long') return undefined;
  const per = UNITS_PER_MS[unit];
  const instant = time(
    (count) => floorMillis(count, per),
    (ms) => narrowed(BigInt(ms) * BigInt(per)),
  );
  // One without a zone is no instant, so it is read as its count.
  return local ? { ...instant, family: undefined, fromPlain: (count) => count } : instant;
}

function time(toMillis: (count: number | bigint) => number, fromMillis: (ms: number) => unknown): Logical {
  return {
    family: 'time',
    toPlain: (value) => (isDate(value) ? fromMillis(value.getTime()) : undefined),
    fromPlain(count) {
      const millis = toMillis(count as number | bigint);
      return Math.abs(millis) <= MAX_DATE_MS ? new Date(millis) : count;
    },
  };
}

function decimal({ scale = 0, precision = Infinity, size }: AvroType['declared']): Logical {
  return {
    family: 'decimal',
    toPlain(value) {
      const integer = unscaled(value, scale)?.integer;
      if (integer === undefined || String(integer).replace('-', '').length > precision) return undefined;
      return twosComplement(integer, size);
    },
    fromPlain: (bytes) => decimalText(bytes as Buffer, scale),
  };
}

/**
 * What makes a plain value the one that the job gets, if anything does. The reader's type says whether it is a time or a
 * decimal, and the writer's in which unit or scale.
 */
export function conversionOf(
  written: AvroType,
  wanted: AvroType,
  connect: boolean,
): ((plain: unknown) => unknown) | undefined {
  const { 'connect.name': name, 'connect.parameters': parameters } = written.declared;
  const connectType = connect ? CONNECT_TYPES.get(name) : undefined;
  if (connectType !== undefined)
    return (plain) => connectType(plain as never, { scale: `${written.declared.scale ?? 0}`, ...parameters });
  const [from, to] = [logicalOf(written), logicalOf(wanted)];
  return to?.family === undefined ? undefined : (from?.family === to.family ? from : to).fromPlain;
}

/** Whether two branches of the union have values that look alike. Such a value is `{ [branch's name]: value }`. */
export function isAmbiguous({ inner }: AvroType): boolean {
  return new Set(inner.map(lookOf)).size < inner.length;
}

function lookOf(type: AvroType): string {
  const { kind, declared } = type;
  if (logicalOf(type)?.family !== undefined) return declared.logicalType as string;
  // A plain "long" has always been read bare beside other numbers.
  if (kind === 'long' && declared.type === undefined) return kind;
  const looks: Partial<Record<AvroType['kind'], string>> = {
    int: 'number',
    long: 'number',
    float: 'number',
    double: 'number',
    fixed: 'bytes',
    enum: 'string',
    map: 'record',
  };
  return looks[kind] ?? kind;
}
