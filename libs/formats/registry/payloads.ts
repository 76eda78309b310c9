import { types } from 'node:util';
import type { RegistryFormat } from '../../api/formats.js';
import type { BigIntsAs } from '../json.js';

export interface Schema {
  readonly text: string;
  /** The schemas that it refers to, by name, each before those that need it. */
  readonly imports: ReadonlyMap<string, string>;
}

/** What differs between the registry's formats: how the bytes after the schema's id are read and written. */
export interface Payloads {
  /**
   * Given the job's own schema, makes a reader for each schema that records were written with. `connect` asks for Kafka
   * Connect's types. A reader refuses a record that is nested too deeply.
   */
  reader(own: Schema | undefined, connect: boolean): (written: Schema) => (payload: Buffer) => unknown;
  writer(
    schema: Schema,
    options: Pick<RegistryFormat, 'message'> & { bigints?: BigIntsAs },
  ): (value: unknown) => Uint8Array;
}

/** A value that does not fit, and where in the record it is. */
export class Misfit extends Error {
  readonly path: (string | number)[] = [];

  constructor(wanted: string) {
    super(`must be ${wanted}`);
  }

  /** Notes that it happened within `step`, on its way out. */
  static within(step: string | number, error: unknown): unknown {
    if (error instanceof Misfit) error.path.unshift(step);
    return error;
  }
}

/** Names the format and the field in what a writer throws. */
export function explaining(format: string, root: string, write: (value: unknown) => Uint8Array): typeof write {
  return (value) => {
    try {
      return write(value);
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      throw new Error(
        `The record does not fit the ${format} schema: ${[root, ...error.path].join('.')} ${error.message}.`,
      );
    }
  };
}

export function isDate(value: unknown): value is Date {
  return types.isDate(value) && !Number.isNaN(value.getTime());
}

/** An object whose content is its properties. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return (
    value.constructor === Object ||
    !(
      Array.isArray(value) ||
      ArrayBuffer.isView(value) ||
      types.isDate(value) ||
      types.isMap(value) ||
      types.isSet(value)
    )
  );
}

/** A field may be named as something that every object inherits. */
export function fieldOf(record: Record<string, unknown>, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(record, name) ? undefined : record[name];
}

export function entriesOf(value: unknown): [unknown, unknown][] | undefined {
  return types.isMap(value) ? [...value] : isRecord(value) ? Object.entries(value) : undefined;
}

export function itemsOf(value: unknown): readonly unknown[] | undefined {
  return Array.isArray(value) ? value : types.isSet(value) ? [...value] : undefined;
}

/** UTF-8 cannot hold half of a surrogate pair. */
export function isText(value: unknown): value is string {
  return typeof value === 'string' && value.isWellFormed();
}

/** A float has fewer digits by its nature, but must not become infinite. */
export function fitsFloat(value: number): boolean {
  return Number.isFinite(Math.fround(value)) || !Number.isFinite(value);
}
