/** What a source's schema says about its fields, through the JSON Schema that it offers. */
import type { StandardSchemaV1 } from '@standard-schema/spec';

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

interface JsonSchema {
  type?: string | string[];
  format?: string;
  anyOf?: JsonSchema[];
  properties?: Record<string, JsonSchema>;
  required?: string[];
  $ref?: string;
  $defs?: Record<string, JsonSchema>;
}

/** JSON Schema has no Date or BigInt, so zod is asked to mark them rather than fail. */
const ZOD_OPTIONS = {
  unrepresentable: 'any',
  override({
    zodSchema,
    jsonSchema,
  }: {
    zodSchema: { _zod: { def: { type: string } } };
    jsonSchema: JsonSchema;
  }): void {
    const { type } = zodSchema._zod.def;
    if (type === 'date' || type === 'bigint') jsonSchema.type = type;
  },
};

export function shapeOfSchema(schema: StandardSchemaV1 | undefined): RecordShape {
  const converter = (schema?.['~standard'] as { jsonSchema?: { input(options: object): JsonSchema } } | undefined)
    ?.jsonSchema;
  let root: JsonSchema;
  try {
    root = converter?.input({ target: 'draft-2020-12', libraryOptions: ZOD_OPTIONS }) ?? {};
  } catch {
    // A schema that cannot describe itself still validates; its CSV cells are then all text.
    root = {};
  }
  const resolve = (part: JsonSchema): JsonSchema => root.$defs?.[part.$ref?.split('/').pop() ?? ''] ?? part;
  const { type, properties = {}, required = [] } = resolve(root);
  const columns = Object.entries(properties).map(([name, field]): Column => {
    const choices = (resolve(field).anyOf ?? [field])
      .map(resolve)
      .flatMap((choice) => [choice.type].flat().map((one) => typeOf(one, choice.format)));
    const types = [...new Set(choices.filter((choice) => choice !== 'null'))];
    return {
      name,
      type: types.length === 1 ? types[0] : 'text',
      required: required.includes(name),
      nullable: choices.includes('null'),
    };
  });
  return { type: typeof type === 'string' ? type : undefined, columns: columns.length > 0 ? columns : undefined };
}

function typeOf(type: string | undefined, format: string | undefined): ColumnType | 'null' {
  if (type === 'object' || type === 'array') return 'json';
  if (type === 'string' || type === undefined) return format === 'date-time' ? 'isoTime' : 'text';
  return type as ColumnType | 'null';
}
