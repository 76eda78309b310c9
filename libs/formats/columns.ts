/** A source's schema as the columns of a table. Without one, every cell is text. */

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { expectedBy } from './schema/expected.js';

/** `date` is a Date, and `isoTime` a time as ISO 8601 text. */
export type ColumnType = 'text' | 'number' | 'integer' | 'bigint' | 'boolean' | 'date' | 'isoTime' | 'json';

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  readonly required: boolean;
  readonly nullable: boolean;
}

export interface RecordShape {
  /** The JSON type of a whole record, if the schema allows only one. */
  readonly type: string | undefined;
  /** Undefined if the schema names no fields. */
  readonly columns: readonly Column[] | undefined;
}

export function shapeOfSchema(schema: StandardSchemaV1 | undefined): RecordShape {
  const [whole, other] = expectedBy(schema)?.choices ?? [];
  if (whole === undefined || other !== undefined) return { type: undefined, columns: undefined };
  const columns = [...(whole.type === 'array' ? [] : whole.fields)].map(([name, { choices }]): Column => {
    const all = choices.map(({ type, format }) => typeOf(type, format));
    const types = [...new Set(all.filter((type) => type !== 'null'))];
    return {
      name: name as string,
      type: types.length === 1 ? types[0] : 'text',
      required: whole.required.includes(name as string),
      nullable: all.includes('null'),
    };
  });
  return { type: whole.type, columns: columns.length > 0 ? columns : undefined };
}

function typeOf(type: string | undefined, format: string | undefined): ColumnType | 'null' {
  if (type === 'object' || type === 'array') return 'json';
  if (type === 'string' || type === undefined) return format === 'date-time' ? 'isoTime' : 'text';
  return type as ColumnType | 'null';
}
