import { checkOptions, refuse } from './checks.js';

/** A format of your own. A source needs `decode` and a sink needs `encode`. */
export interface CustomFormat<T> {
  /** What this throws sends the record to the dead letters. */
  decode?(bytes: Buffer): T;
  /** Null writes a tombstone. */
  encode?(value: T): Uint8Array | string | null;
}

/** Options of the Schema Registry formats. */
interface RegistryOptions {
  /**
   * The schema, as text or (for Avro and JSON Schema) as an object. A sink registers it; without one it
   * uses the subject's latest. An Avro source reads every record as this schema; without one, as it was written.
   */
  schema?: string | object;
  /** The default is the topic's name with `-value` or `-key`. */
  subject?: string;
  /** Registered schemas that `schema` refers to. */
  references?: readonly { name: string; subject: string; version: number }[];
}

/** A Schema Registry format. Make one with `avro`, `protobuf` or `jsonSchema`. */
export interface RegistryFormat extends Readonly<RegistryOptions> {
  /** The registry's name for the format. */
  readonly type: 'AVRO' | 'PROTOBUF' | 'JSON';
  /** For Protobuf, the message that a sink writes. */
  readonly message?: string;
}

/** How a key or a value is written in a topic. `'bytes'` gives and takes a Buffer. */
export type Format<T = unknown> = 'json' | 'text' | 'bytes' | RegistryFormat | CustomFormat<T>;

/** Change data. Make it with `debezium`. */
export interface ChangeFormat {
  /** How its records are written. */
  readonly changes: 'json' | RegistryFormat;
}

/** How a source reads a key or a value. */
export type SourceFormat<T = unknown> = Format<T> | ChangeFormat;

const REGISTRY_OPTIONS = ['schema', 'subject', 'references'] as const;

/** Avro in Confluent's wire format. */
export function avro(options: RegistryOptions = {}): RegistryFormat {
  checkOptions('avro', options, REGISTRY_OPTIONS);
  return { type: 'AVRO', ...options };
}

/** Protobuf in Confluent's wire format. A sink writes the message named `message`, or else the file's first. */
export function protobuf(options: RegistryOptions & { schema?: string; message?: string } = {}): RegistryFormat {
  checkOptions('protobuf', options, [...REGISTRY_OPTIONS, 'message']);
  return { type: 'PROTOBUF', ...options };
}

/** JSON with a JSON Schema, in Confluent's wire format. */
export function jsonSchema(options: RegistryOptions = {}): RegistryFormat {
  checkOptions('jsonSchema', options, REGISTRY_OPTIONS);
  return { type: 'JSON', ...options };
}

/**
 * Reads what Debezium and Kafka Connect write, in JSON or with `avro()`. Dates and timestamps become Dates, and decimals
 * and times of day text. A change is `{ op, row, before, at, source }`, and any other record is its payload.
 *
 * @example
 * const format = debezium(avro());
 */
export function debezium(format: 'json' | RegistryFormat = 'json'): ChangeFormat {
  if (format !== 'json' && format?.type !== 'AVRO') refuse('The argument of debezium', "'json' or avro()", format);
  return { changes: format };
}

export function isChangeFormat(format: SourceFormat): format is ChangeFormat {
  return (format as ChangeFormat | null)?.changes !== undefined && !('decode' in (format as object));
}

/** The format of the bytes themselves. */
export function wireFormat(format: SourceFormat): Format {
  return isChangeFormat(format) ? format.changes : format;
}

export function isRegistryFormat(format: SourceFormat): format is RegistryFormat {
  return ['AVRO', 'PROTOBUF', 'JSON'].includes((format as RegistryFormat | null)?.type as string);
}

export function checkFormat(what: string, format: SourceFormat, method: 'decode' | 'encode'): SourceFormat {
  if (isChangeFormat(format))
    return method === 'decode' ? format : refuse(what, 'one that can be written, which debezium() is not', format);
  if (format === 'json' || format === 'text' || format === 'bytes' || isRegistryFormat(format)) return format;
  if (typeof format?.[method] === 'function') return format;
  return refuse(
    what,
    `'json', 'text', 'bytes', avro(), protobuf(), jsonSchema() or an object with ${method}()`,
    format,
  );
}
