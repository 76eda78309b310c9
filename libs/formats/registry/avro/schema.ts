/**
 * An Avro schema as a graph of types. Names and defaults are not checked, as Confluent's deserializer does not check
 * them either: Connect writes hyphens in namespaces, and defaults that fit only a later branch.
 */
import { exactly, withAllDigits } from '../../wide.js';
import type { Schema } from '../payloads.js';

const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'] as const;

export interface AvroType {
  readonly kind: (typeof PRIMITIVES)[number] | 'record' | 'enum' | 'fixed' | 'array' | 'map' | 'union';
  /** The full name of a record, enum or fixed, and otherwise its kind. */
  readonly name: string;
  /** The schema as it was written, if that was an object. */
  readonly declared: Declared;
  readonly fields: AvroField[];
  /** A union's branches, or the one type of an array's items or a map's values. */
  readonly inner: AvroType[];
}

export interface AvroField {
  readonly name: string;
  readonly type: AvroType;
  readonly aliases?: readonly string[];
  readonly default?: unknown;
}

export interface Declared {
  readonly type?: unknown;
  readonly name?: string;
  readonly namespace?: string | null;
  readonly aliases?: readonly string[];
  readonly fields?: readonly (Omit<AvroField, 'type'> & { type: unknown })[];
  readonly symbols?: readonly string[];
  readonly default?: unknown;
  readonly items?: unknown;
  readonly values?: unknown;
  readonly size?: number;
  readonly logicalType?: string;
  readonly precision?: number;
  readonly scale?: number;
  readonly 'connect.name'?: string;
  readonly 'connect.parameters'?: Record<string, string>;
}

export function parseSchema({ text, imports }: Schema): AvroType {
  const named = new Map<string, AvroType>();
  const parse = (json: string): AvroType => typeOf(exactly(withAllDigits(json, JSON.parse(json))), '', named);
  for (const imported of imports.values()) parse(imported);
  return parse(text);
}

/** No value of the type is nested deeper than this. Infinity if it can contain itself. */
export function depthOf(type: AvroType, known: Map<AvroType, number> = new Map()): number {
  if (!known.has(type)) {
    known.set(type, Infinity);
    const within = [...type.inner, ...type.fields.map((field) => field.type)];
    known.set(type, 1 + within.reduce((most, each) => Math.max(most, depthOf(each, known)), 0));
  }
  return known.get(type) as number;
}

export function shortName(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1);
}

function typeOf(json: unknown, namespace: string, named: Map<string, AvroType>): AvroType {
  const make = (kind: AvroType['kind'], declared: Declared, inner: readonly unknown[] = []): AvroType => ({
    kind,
    name: kind,
    declared,
    fields: [],
    inner: inner.map((each) => typeOf(each, namespace, named)),
  });
  if (Array.isArray(json)) return make('union', {}, json);
  const declared: Declared = typeof json === 'object' ? (json ?? {}) : {};
  const type = typeof json === 'string' ? json : declared.type;
  if (type === undefined) throw new Error(`${JSON.stringify(json)} is not a type`);
  if (typeof type !== 'string') return typeOf(type, namespace, named);
  const primitive = PRIMITIVES.find((kind) => kind === type);
  if (primitive !== undefined) return make(primitive, declared);
  if (json === declared && type === 'array') return make(type, declared, [declared.items]);
  if (json === declared && type === 'map') return make(type, declared, [declared.values]);
  if (json === declared && ['record', 'error', 'enum', 'fixed'].includes(type))
    return define(declared, namespace, named);
  const found = named.get(fullName(type, namespace)) ?? named.get(type);
  if (found === undefined) throw new Error(`it names the type ${type}, which is not defined`);
  return found;
}

function fullName(name: string, namespace: string): string {
  return name.includes('.') || namespace === '' ? name.replace(/^\./, '') : `${namespace}.${name}`;
}

function define(declared: Declared, around: string, named: Map<string, AvroType>): AvroType {
  const kind = declared.type === 'error' ? 'record' : (declared.type as AvroType['kind']);
  const name = fullName(declared.name ?? kind, declared.namespace ?? around);
  const complete =
    kind === 'fixed'
      ? Number.isInteger(declared.size)
      : Array.isArray(kind === 'enum' ? declared.symbols : declared.fields);
  if (!complete)
    throw new Error(`the ${kind} ${name} lacks its ${{ fixed: 'size', enum: 'symbols' }[kind as string] ?? 'fields'}`);
  const type: AvroType = { kind, name, declared, fields: [], inner: [] };
  named.set(name, type);
  const namespace = name.slice(0, Math.max(0, name.lastIndexOf('.')));
  for (const field of kind === 'record' ? (declared.fields ?? []) : [])
    type.fields.push({ ...field, type: typeOf(field.type, namespace, named) });
  return type;
}
