/** Writes values in a schema. One that does not fit is refused, never cut or rounded to fit. */
import { ByteWriter } from '../../../values/byte-writer.js';
import { DAY_MS } from '../../epoch.js';
import { isInteger } from '../../wide.js';
import { entriesOf, fieldOf, fitsFloat, isDate, isRecord, isText, itemsOf, Misfit } from '../payloads.js';
import { defaultOf } from './defaults.js';
import { isAmbiguous, logicalOf } from './logical-types.js';
import type { AvroType } from './schema.js';

export class AvroOutput extends ByteWriter {
  long(value: number | bigint): void {
    if (typeof value === 'number' && Math.abs(value) < 2 ** 52) {
      this.zigzag(value);
      return;
    }
    let rest = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
    for (; rest > 127n; rest >>= 7n) this.int8(Number(rest & 127n) | 128);
    this.int8(Number(rest));
  }

  floating(value: number, size: 4 | 8): void {
    this.reserve(size);
    this.length =
      size === 4 ? this.bytes.writeFloatLE(value, this.length) : this.bytes.writeDoubleLE(value, this.length);
  }

  string(text: string): void {
    const size = Buffer.byteLength(text);
    this.zigzag(size).utf8(text, size);
  }
}

export interface Writer {
  readonly wanted: string;
  /** By a look at the value's outside alone. */
  takes(value: unknown): boolean;
  write(output: AvroOutput, value: never): void;
}

const isWhole = (value: unknown, bits: number): boolean =>
  bits === 32 && typeof value === 'number'
    ? (value | 0) === value
    : isInteger(value) && (typeof value === 'number' || BigInt.asIntN(bits, value) === value);

const PRIMITIVES: Partial<Record<AvroType['kind'], Writer>> = {
  null: { wanted: 'null', takes: (value) => value === null || value === undefined, write() {} },
  boolean: {
    wanted: 'a boolean',
    takes: (value) => typeof value === 'boolean',
    write: (output, value: boolean) => output.int8(Number(value)),
  },
  int: {
    wanted: 'an integer that fits int',
    takes: (value) => isWhole(value, 32),
    write: (output, value) => output.long(value),
  },
  long: {
    wanted: 'an exact integer that fits long',
    takes: (value) => isWhole(value, 64),
    write: (output, value) => output.long(value),
  },
  float: {
    wanted: 'a number that fits float',
    takes: (value) => typeof value === 'number' && fitsFloat(value),
    write: (output, value) => output.floating(value, 4),
  },
  double: {
    wanted: 'a number',
    takes: (value) => typeof value === 'number',
    write: (output, value) => output.floating(value, 8),
  },
  string: { wanted: 'a string', takes: isText, write: (output, value) => output.string(value) },
  bytes: {
    wanted: 'bytes',
    takes: isBytes,
    write: (output, value: Uint8Array) => output.zigzag(value.length).raw(value),
  },
};

function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array).BYTES_PER_ELEMENT === 1;
}

export function writeChecked(writer: Writer, output: AvroOutput, value: unknown): void {
  if (!writer.takes(value)) throw new Misfit(writer.wanted);
  writer.write(output, value as never);
}

function writeAt(step: string | number, writer: Writer, output: AvroOutput, value: unknown): void {
  try {
    writeChecked(writer, output, value);
  } catch (error) {
    throw Misfit.within(step, error);
  }
}

/** `records` has those that are made already, since one can contain itself. */
export function writerOf(type: AvroType, records = new Map<AvroType, Writer>()): Writer {
  const plain = plainWriter(type, records);
  const logical = logicalOf(type);
  if (logical === undefined) return plain;
  const { precision, scale = 0 } = type.declared;
  const isDecimal = logical.family === 'decimal';
  // A time may be given as its count.
  const plainOf = (value: unknown): unknown => logical.toPlain(value) ?? (isDecimal ? undefined : value);
  return {
    wanted: isDecimal
      ? `a decimal of at most ${precision} digits, ${scale} of them after the point`
      : `a Date or a count that fits ${type.declared.logicalType}`,
    takes: (value) => plain.takes(plainOf(value)),
    write: (output, value) => plain.write(output, plainOf(value) as never),
  };
}

function plainWriter(type: AvroType, records: Map<AvroType, Writer>): Writer {
  if (type.kind === 'record') return records.get(type) ?? recordWriter(type, records);
  const { size, symbols = [] } = type.declared;
  const inner = type.inner.map((each) => writerOf(each, records));
  const block = <T>(output: AvroOutput, items: readonly T[], write: (item: T, at: number) => void): void => {
    if (items.length > 0) output.zigzag(items.length);
    for (let at = 0; at < items.length; at++) write(items[at], at);
    output.int8(0);
  };
  switch (type.kind) {
    case 'union':
      return unionWriter(type, inner);
    case 'enum':
      return {
        wanted: `one of ${symbols.join(', ')}`,
        takes: (value) => symbols.includes(value as string),
        write: (output, value) => output.zigzag(symbols.indexOf(value)),
      };
    case 'fixed':
      return {
        wanted: `${size} bytes`,
        takes: (value) => isBytes(value) && value.length === size,
        write: (output, value) => output.raw(value),
      };
    case 'array':
      return {
        wanted: 'an array',
        takes: (value) => itemsOf(value) !== undefined,
        write: (output, value) =>
          block(output, itemsOf(value) ?? [], (item, at) => writeAt(at, inner[0], output, item)),
      };
    case 'map':
      return {
        wanted: 'an object, or a Map whose keys are strings',
        takes: (value) => entriesOf(value)?.every(([key]) => isText(key)) === true,
        write: (output, value) =>
          block(output, entriesOf(value) as [string, unknown][], ([key, item]) => {
            output.string(key);
            writeAt(key, inner[0], output, item);
          }),
      };
    default:
      return PRIMITIVES[type.kind] as Writer;
  }
}

function recordWriter(type: AvroType, records: Map<AvroType, Writer>): Writer {
  const fields: { name: string; writer: Writer; absent: unknown }[] = [];
  const record: Writer = {
    wanted: 'an object',
    takes: isRecord,
    write(output, value: Record<string, unknown>) {
      for (const { name, writer, absent } of fields) {
        const held = fieldOf(value, name);
        writeAt(name, writer, output, held === undefined ? absent : held);
      }
    },
  };
  records.set(type, record);
  for (const field of type.fields)
    fields.push({ name: field.name, writer: writerOf(field.type, records), absent: defaultOf(field) });
  return record;
}

/** A value may name its branch. Otherwise it goes to the first that holds all of it, or else to the first that takes it. */
function unionWriter(union: AvroType, writers: readonly Writer[]): Writer {
  const wanted = writers.map((writer) => writer.wanted).join(', or ');
  const named = isAmbiguous(union);
  const branch = (output: AvroOutput, index: number, value: unknown): void => {
    output.zigzag(index);
    writeChecked(writers[index], output, value);
  };
  return {
    wanted,
    takes: () => true,
    write(output, value: unknown) {
      const [name, other] = named && isRecord(value) ? Object.keys(value) : [];
      const index = other === undefined ? union.inner.findIndex((type) => type.name === name) : -1;
      const choices: [number, unknown][] = [];
      for (let at = 0; at < writers.length; at++) if (writers[at].takes(value)) choices.push([at, value]);
      if (choices.length > 1) choices.sort(([a], [b]) => lossOf(union.inner[a], value) - lossOf(union.inner[b], value));
      if (index >= 0) choices.unshift([index, (value as Record<string, unknown>)[name]]);
      const start = output.length;
      let first: unknown;
      for (const [at, held] of choices) {
        try {
          output.length = start;
          return branch(output, at, held);
        } catch (error) {
          // A value that names its branch must not pass for a record whose fields all have defaults.
          if (!(error instanceof Misfit) || index >= 0) throw error;
          first ??= error;
        }
      }
      throw first ?? new Misfit(wanted);
    },
  };
}

/** How much of a value that it takes the type would lose or read back as something else. */
function lossOf(type: AvroType, value: unknown): number {
  if (type.kind === 'record')
    return Object.keys(value as object).filter((name) => !type.fields.some((field) => field.name === name)).length;
  if (type.kind === 'float') return Math.fround(value as number) === value ? 0 : 2;
  if (!isDate(value)) return logicalOf(type)?.family === undefined ? 0 : 1;
  return type.kind === 'int' && value.getTime() % DAY_MS !== 0 ? 1 : 0;
}
