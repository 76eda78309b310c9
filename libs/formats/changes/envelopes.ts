/** Takes off Kafka Connect's `{ schema, payload }` and Debezium's change envelope. */

import { messageOf } from '../../errors/job-error.js';
import { type Fields, hasFields } from '../../values/fields.js';
import { type Decoder, TOMBSTONE } from '../codec.js';
import { exactly, Wide } from '../wide.js';
import { CONNECT_TYPES } from './connect-types.js';

/** A schema as Connect's JSON converter writes it. */
interface ConnectSchema {
  readonly type: string;
  readonly name?: string;
  readonly parameters?: Record<string, string>;
  readonly fields?: readonly (ConnectSchema & { field: string })[];
  readonly items?: ConnectSchema;
  readonly keys?: ConnectSchema;
  readonly values?: ConnectSchema;
}

/** A row that a snapshot has read is an insert, and its `source` says so. */
const OPERATIONS: ReadonlyMap<unknown, string> = new Map(
  Object.entries({ c: 'insert', r: 'insert', u: 'update', d: 'delete', t: 'truncate', m: 'message' }),
);

export function changeDecoder(inner: Decoder): Decoder {
  return {
    prepare: inner.prepare,
    decode(bytes, start, end, record) {
      const decoded = inner.decode(bytes, start, end, record);
      const payload = payloadOf(exactly(decoded));
      if (payload === null) return TOMBSTONE;
      return decoded instanceof Wide ? new Wide(changeOf(payload)) : changeOf(payload);
    },
  };
}

function payloadOf(value: unknown): unknown {
  if (!hasFields(value) || !('payload' in value) || Object.keys(value).length !== 2) return value;
  const { schema, payload } = value;
  if (schema === null) return payload;
  return hasFields(schema) && typeof schema.type === 'string'
    ? typed(schema as unknown as ConnectSchema, payload, '')
    : value;
}

function typed(schema: ConnectSchema | undefined, value: unknown, field: string): unknown {
  if (schema === undefined || value === null || value === undefined) return value;
  const plain = plainOf(schema, value, field);
  try {
    return CONNECT_TYPES.get(schema.name)?.(plain as never, schema.parameters) ?? plain;
  } catch (error) {
    throw new Error(`${field || 'it'} is no ${schema.name}: ${messageOf(error)}`);
  }
}

function plainOf({ type, fields = [], items, keys, values }: ConnectSchema, value: unknown, path: string): unknown {
  const within = (step: unknown): string => (path === '' ? `${step}` : `${path}.${step}`);
  if (type === 'bytes' && typeof value === 'string') {
    if (/[^\w+/=\s-]/.test(value)) throw new Error(`${path || 'it'} is not in base64, as bytes must be`);
    return Buffer.from(value, 'base64');
  }
  if ((type === 'double' || type === 'float') && typeof value === 'bigint') return Number(value);
  if (type === 'array' && Array.isArray(value)) return value.map((item, at) => typed(items, item, within(at)));
  // A map whose keys are not text is a list of pairs here, and in Avro a list of records.
  if (type === 'map' && Array.isArray(value))
    return value.map(([key, held], at) => ({
      key: typed(keys, key, within(at)),
      value: typed(values, held, within(at)),
    }));
  if (!hasFields(value)) return value;
  const named = type === 'map' ? Object.keys(value).map((field) => ({ type, ...values, field })) : fields;
  for (const each of named)
    if (Object.hasOwn(value, each.field)) value[each.field] = typed(each, value[each.field], within(each.field));
  return value;
}

function changeOf(payload: unknown): unknown {
  if (!hasFields(payload) || !OPERATIONS.has(payload.op)) return payload;
  const { before = null, after = null, source = null } = payload;
  // A flattened row can have columns with these names.
  if (!(hasFields(after) || hasFields(before) || (hasFields(source) && 'connector' in source))) return payload;
  const op = OPERATIONS.get(payload.op);
  // The envelope's own time is when the connector read the change, which can be much later.
  const at = (source as Fields | null)?.ts_ms || payload.ts_ms;
  return {
    op,
    row: op === 'delete' ? before : after,
    before,
    at: typeof at === 'number' ? new Date(at) : null,
    source,
    ...(op === 'message' && { message: payload.message }),
  };
}
