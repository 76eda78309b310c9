/**
 * The part of a zod schema that a reader can go by. JSON Schema does not show refinements or transforms, so this reads zod's
 * own definitions. Whatever it does not know is `any`, and is left to the schema.
 */
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { MAX_RECORD_DEPTH } from '../../values/limits.js';

export type Outline =
  | { readonly kind: 'any' | 'number' | 'integer' | 'boolean' }
  | { readonly kind: 'string'; readonly among?: readonly string[] }
  | { readonly kind: 'nullable' | 'array'; readonly inner: Outline }
  | { readonly kind: 'object'; readonly fields: readonly Field[] };

export interface Field {
  readonly name: string;
  readonly outline: Outline;
  readonly required: boolean;
}

export interface SchemaOutline {
  readonly root: Outline;
  /** True if the schema gives back, unchanged, any value that has this outline and no further fields. */
  readonly isAll: boolean;
}

interface Definition {
  readonly type: string;
  readonly coerce?: boolean;
  readonly check?: string;
  readonly format?: string;
  readonly checks?: readonly Zod[];
  readonly innerType: Zod;
  readonly element: Zod;
  readonly shape: Readonly<Record<string, Zod>>;
  readonly catchall?: Zod;
}

interface Zod {
  readonly _zod: {
    readonly def: Definition;
    readonly values?: ReadonlySet<unknown>;
    readonly version?: { major: number };
  };
}

/** A schema can contain itself, or use one part in very many places. */
const MOST = { depth: MAX_RECORD_DEPTH / 5, parts: 500 };

const known = new WeakMap<object, SchemaOutline | undefined>();

/** Undefined unless it is a zod object that strips unknown fields. */
export function outlineOf(schema: StandardSchemaV1 | undefined): SchemaOutline | undefined {
  const zod = schema as unknown as Zod;
  if (zod?._zod?.version?.major !== 4) return undefined;
  if (!known.has(zod)) known.set(zod, trace(zod));
  return known.get(zod);
}

function trace(schema: Zod): SchemaOutline | undefined {
  let [isAll, parts] = [true, 0];
  const unknown = (): Outline => {
    isAll = false;
    return { kind: 'any' };
  };
  const walk = ({ _zod: { def, values } }: Zod, depth: number): Outline => {
    if (def.coerce || depth > MOST.depth || ++parts > MOST.parts) return unknown();
    const checks = [...(def.check ? [def] : []), ...(def.checks ?? []).map((check) => check._zod.def)];
    const isInteger = def.type === 'number' && checks.length === 1 && checks[0].format === 'safeint';
    if (checks.length > 0 && !isInteger) isAll = false;
    switch (def.type) {
      case 'string':
      case 'boolean':
      case 'number':
        return { kind: isInteger ? 'integer' : def.type };
      case 'enum':
      case 'literal': {
        const among = [...(values ?? [0])];
        return among.every((value) => typeof value === 'string') ? { kind: 'string', among } : unknown();
      }
      case 'default':
        isAll = false;
        return walk(def.innerType, depth);
      case 'optional':
        return walk(def.innerType, depth);
      case 'nullable':
        return { kind: 'nullable', inner: walk(def.innerType, depth) };
      case 'array':
        return { kind: 'array', inner: walk(def.element, depth + 1) };
      case 'object':
        return def.catchall === undefined && Reflect.ownKeys(def.shape).every(isPlainName)
          ? objectOf(def, depth)
          : unknown();
      default:
        return unknown();
    }
  };
  const objectOf = ({ shape }: Definition, depth: number): Outline => ({
    kind: 'object',
    fields: Object.entries(shape).map(([name, field]) => {
      const outline = walk(field, depth + 1);
      return { name, outline, required: isRequired(field) };
    }),
  });
  const root = walk(schema, 0);
  return root.kind === 'object' ? { root, isAll } : undefined;
}

/** zod finds an inherited name in any object. */
function isPlainName(name: string | symbol): boolean {
  return typeof name === 'string' && name !== '' && !(name in Object.prototype);
}

function isRequired({ _zod: { def } }: Zod): boolean {
  if (def.type === 'nullable') return isRequired(def.innerType);
  return (
    (!def.coerce && ['string', 'boolean', 'number', 'enum', 'array', 'object'].includes(def.type)) ||
    def.type === 'literal'
  );
}
