import avsc, { type ForSchemaOptions, type Type } from 'avsc';
import { narrowed } from './payloads.js';

const { LogicalType } = avsc.types;
const DAY_MS = 86_400_000;

/** Reads as a Date, and writes a Date or a count of its units. A Date holds nothing below a millisecond. */
function timeType(unitsPerMs: number): typeof LogicalType {
  return class extends LogicalType {
    override _fromValue(units: number | bigint): Date {
      return new Date(
        typeof units === 'bigint'
          ? Number(units / BigInt(unitsPerMs))
          : Math.floor(unitsPerMs < 1 ? units * DAY_MS : units / unitsPerMs),
      );
    }

    override _toValue(value: unknown): unknown {
      if (!(value instanceof Date)) return typeof value === 'number' || typeof value === 'bigint' ? value : undefined;
      return unitsPerMs < 1
        ? Math.floor(value.getTime() / DAY_MS)
        : narrowed(BigInt(value.getTime()) * BigInt(unitsPerMs));
    }

    override _resolve(written: Type): unknown {
      if (written instanceof LogicalType)
        return /timestamp|date/.test(written.typeName) ? (date: Date): Date => date : undefined;
      return avsc.Type.isType(written, 'int', 'long', 'abstract:long') ? this._fromValue : undefined;
    }
  };
}

/** Reads and writes decimal text such as "12.50", which a number could not hold exactly. */
class DecimalType extends LogicalType {
  readonly scale: number;

  constructor(schema: { scale?: number }, options: unknown) {
    super(schema as never, options);
    this.scale = schema.scale ?? 0;
  }

  override _fromValue(bytes: Buffer): string {
    const unscaled = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString('hex')}`));
    const digits = (unscaled < 0n ? -unscaled : unscaled).toString().padStart(this.scale + 1, '0');
    const point = digits.length - this.scale;
    return `${unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${this.scale > 0 ? '.' : ''}${digits.slice(point)}`;
  }

  override _toValue(value: unknown): Buffer | undefined {
    const [, whole, fraction = ''] =
      /^(-?\d+)(?:\.(\d*?)0*)?$/.exec(typeof value === 'object' ? '' : String(value)) ?? [];
    if (whole === undefined || fraction.length > this.scale) return undefined;
    const unscaled = BigInt(whole + fraction.padEnd(this.scale, '0'));
    let size = 1;
    while (BigInt.asIntN(8 * size, unscaled) !== unscaled) size++;
    size = Math.max(size, (this.underlyingType as { size?: number }).size ?? 0);
    return Buffer.from(
      BigInt.asUintN(8 * size, unscaled)
        .toString(16)
        .padStart(2 * size, '0'),
      'hex',
    );
  }

  override _resolve(written: Type): unknown {
    return written instanceof DecimalType ? (text: string): string => text : undefined;
  }
}

export const LOGICAL_TYPES = {
  decimal: DecimalType,
  date: timeType(1 / DAY_MS),
  'timestamp-millis': timeType(1),
  'timestamp-micros': timeType(1000),
  'timestamp-nanos': timeType(1_000_000),
} as unknown as ForSchemaOptions['logicalTypes'];
