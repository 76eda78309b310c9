/** What a source's schema expects at each place in a record, through the JSON Schema that it offers. */

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { nameOfStep } from '../json-pointer.js';

/** One of the things that a place can take. */
export interface Choice {
  /** JSON's types, `date` or `bigint`; undefined for anything. */
  readonly type: string | undefined;
  readonly format: string | undefined;
  /** Whether a value of that type is one of the constants, and has the pattern. */
  allows(value: unknown): boolean;
  readonly constant: boolean;
  readonly fields: ReadonlyMap<string | number, Expected>;
  readonly required: readonly string[];
  /** Of the fields or items that `fields` lacks. */
  readonly rest: Expected | undefined;
  /** True if the schema removes those. */
  readonly strips: boolean;
  /** `coerces` if the schema makes something of any value, and `prepares` if a function of the job's sees it first. */
  readonly manner: 'coerces' | 'prepares' | undefined;
}

export interface Expected {
  readonly choices: Choice[];
  /** True if a Date or a BigInt is expected here or below. */
  converts: boolean;
}

interface JsonSchema {
  type?: string | string[];
  format?: string;
  pattern?: string;
  const?: unknown;
  default?: unknown;
  enum?: unknown[];
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  allOf?: JsonSchema[];
  properties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  patternProperties?: Record<string, JsonSchema>;
  prefixItems?: JsonSchema[];
  items?: JsonSchema | boolean;
  required?: string[];
  $ref?: string;
  $defs?: Record<string, JsonSchema>;
  manner?: Choice['manner'];
}

interface ZodType {
  _zod: { def: { type: string; coerce?: boolean; in?: ZodType; values?: unknown[] } };
}

/** JSON Schema has no Date or BigInt, so zod is asked to mark them rather than fail. */
const ZOD_OPTIONS = {
  unrepresentable: 'any',
  override({ zodSchema, jsonSchema }: { zodSchema: ZodType; jsonSchema: JsonSchema }): void {
    const { def } = zodSchema._zod;
    if (def.type === 'date' || def.type === 'bigint') jsonSchema.type = def.type;
    if (def.type === 'literal' && def.values?.every((value) => typeof value === 'bigint')) {
      jsonSchema.type = 'bigint';
      delete jsonSchema.const;
      delete jsonSchema.enum;
    }
    // zod copies the description through JSON, which fails on a BigInt.
    delete jsonSchema.default;
    if (def.coerce || def.type === 'catch') jsonSchema.manner ??= 'coerces';
    if (def.in?._zod.def.type === 'transform') jsonSchema.manner = 'prepares';
  },
};

/** Undefined if there is no schema, or it cannot describe itself. It still validates then. */
export function expectedBy(schema: StandardSchemaV1 | undefined): Expected | undefined {
  const standard = schema?.['~standard'] as
    | { vendor: string; jsonSchema?: { input(options: object): JsonSchema } }
    | undefined;
  let root: JsonSchema | undefined;
  try {
    root = standard?.jsonSchema?.input({ target: 'draft-2020-12', libraryOptions: ZOD_OPTIONS });
  } catch {
    return undefined;
  }
  return root && translate(root, standard?.vendor === 'zod');
}

function translate(root: JsonSchema, stripsUnknown: boolean): Expected {
  const made = new Map<JsonSchema, Expected>();
  const expectedOf = (schema: JsonSchema): Expected => {
    let expected = made.get(schema);
    if (expected !== undefined) return expected;
    expected = { choices: [], converts: false };
    made.set(schema, expected);
    expected.choices.push(...alternatives(schema, root, []).map(choiceOf));
    return expected;
  };
  const choiceOf = (schema: JsonSchema): Choice => {
    const named = [...Object.entries(schema.properties ?? {}), ...(schema.prefixItems?.entries() ?? [])];
    const rest = schema.items ?? Object.values(schema.patternProperties ?? {})[0] ?? schema.additionalProperties;
    return {
      type: schema.type as string | undefined,
      format: schema.format,
      allows: allowed(schema),
      constant: 'const' in schema || schema.enum !== undefined,
      fields: new Map(named.map(([name, field]): [string | number, Expected] => [name, expectedOf(field)])),
      required: schema.required ?? [],
      rest: typeof rest === 'object' ? expectedOf(rest) : undefined,
      strips: stripsUnknown && schema.properties !== undefined && !rest && schema.manner !== 'prepares',
      manner: schema.manner,
    };
  };
  const whole = expectedOf(root);
  // A schema can contain itself, so this goes round until nothing changes.
  for (let again = true; again; ) {
    const found = [...made.values()].filter(({ converts, choices }) => !converts && choices.some(leadsToConversion));
    for (const expected of found) expected.converts = true;
    again = found.length > 0;
  }
  return whole;
}

function leadsToConversion({ type, fields, rest }: Choice): boolean {
  return (
    type === 'date' || type === 'bigint' || rest?.converts || [...fields.values()].some(({ converts }) => converts)
  );
}

/** The schema as a list of plain ones, each with at most one type. */
function alternatives(schema: JsonSchema, root: JsonSchema, following: readonly JsonSchema[]): JsonSchema[] {
  if (following.includes(schema)) return [];
  const within = (part: JsonSchema): JsonSchema[] =>
    alternatives(part, root, [...following, schema]).map((each) => ({ ...each, manner: schema.manner ?? each.manner }));
  const { $ref, allOf, type } = schema;
  if ($ref !== undefined) return within($ref === '#' ? root : (root.$defs?.[definitionOf($ref)] ?? {}));
  const union = schema.anyOf ?? schema.oneOf;
  if (union !== undefined) return union.flatMap(within);
  if (allOf !== undefined)
    return allOf.map(within).reduce((all, next) => all.flatMap((a) => next.map((b) => both(a, b))), [{}]);
  return Array.isArray(type) ? type.map((one) => ({ ...schema, type: one })) : [schema];
}

function definitionOf(reference: string): string {
  return nameOfStep(reference.replace('#/$defs/', ''));
}

function both(a: JsonSchema, b: JsonSchema): JsonSchema {
  const properties = (a.properties ?? b.properties) && { ...a.properties, ...b.properties };
  return { ...a, ...b, properties, required: [...(a.required ?? []), ...(b.required ?? [])] };
}

function allowed(schema: JsonSchema): Choice['allows'] {
  const values = 'const' in schema ? [schema.const] : schema.enum;
  if (values !== undefined) return (value) => values.includes(value);
  try {
    const pattern = new RegExp(schema.pattern ?? '');
    return (value) => typeof value !== 'string' || pattern.test(value);
  } catch {
    return () => true;
  }
}
