import { Ajv, MissingRefError, type Options, type ValidateFunction } from 'ajv';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import draft04 from 'ajv-draft-04';
import type { Fields } from '../../values/fields.js';
import { unscaled } from '../decimals.js';
import { toJson } from '../json.js';
import { nameOfStep } from '../json-pointer.js';
import { JsonReader } from '../json-reader.js';
import { exactly, withAllDigits } from '../wide.js';
import type { Payloads, Schema } from './payloads.js';

/** Schemas are written for Java's patterns, which allow escapes that JavaScript's Unicode mode does not. */
const regExp = Object.assign(
  (pattern: string, flags: string): RegExp => {
    try {
      return new RegExp(pattern, flags);
    } catch {
      // Outside Unicode mode, \p is the letter p, and the pattern would be another.
      if (!/\\p\{/i.test(pattern)) return new RegExp(pattern);
      const inHex = (sign: string): string => `\\x${sign.charCodeAt(0).toString(16)}`;
      return new RegExp(
        pattern.replace(/\\([ -/:-@[-`{-~])/g, (_escape, sign) => inHex(sign)),
        flags,
      );
    }
  },
  { code: 'new RegExp' },
);
const OPTIONS: Options = {
  strict: false,
  validateSchema: false,
  validateFormats: false,
  allErrors: true,
  code: { regExp },
};

/** By their decimal digits, since 19.99 / 0.01 is not whole in binary. */
function isMultiple(factor: number, value: number): boolean {
  const scale = Math.max(unscaled(String(value))?.scale ?? 0, unscaled(String(factor))?.scale ?? 0);
  const [whole, part] = [value, factor].map((number) => unscaled(String(number), scale)?.integer ?? 0n);
  return part !== 0n && whole % part === 0n;
}

function withoutBareUrns(part: unknown): unknown {
  if (typeof part !== 'object' || part === null) return part;
  for (const [name, held] of Object.entries(part)) {
    if (/^\$?id$/.test(name) && typeof held === 'string' && /^urn:[^:]*$/.test(held)) delete (part as Fields)[name];
    else if (name !== 'const' && name !== 'enum') withoutBareUrns(held);
  }
  return part;
}

function compile({ text, imports }: Schema): ValidateFunction {
  // Java takes any id, and ajv fails on a URN that has no namespace.
  const schema = withoutBareUrns(JSON.parse(text)) as Fields & { $schema: string };
  const drafts = [
    [/2020-12/, Ajv2020],
    [/2019-09/, Ajv2019],
    [/draft-0[34]/, draft04.default],
  ] as const;
  const ajv = new (drafts.find(([name]) => name.test(schema?.$schema))?.[1] ?? Ajv)(OPTIONS);
  ajv.removeKeyword('multipleOf');
  ajv.addKeyword({
    keyword: 'multipleOf',
    type: 'number',
    validate: isMultiple,
    errors: false,
    error: { message: ({ schema: factor }) => `must be a multiple of ${factor}` },
  });
  // In later drafts it means nothing, and schemas that were written for draft 4 still have it.
  if (!/draft-0[34]/.test(schema?.$schema)) ajv.removeKeyword('id');
  for (const [name, imported] of imports) ajv.addSchema(JSON.parse(imported), name);
  // A reference goes by the name that it was registered with, whatever address the schema's own id makes of that.
  for (const tried = new Set<string>(); ; ) {
    try {
      return ajv.compile(schema);
    } catch (error) {
      const address = error instanceof MissingRefError ? error.missingSchema : '';
      const name = [...imports.keys()].find((each) => `/${address}`.endsWith(`/${each.replace(/^(\.*\/)+/, '')}`));
      if (name === undefined || tried.has(address)) throw error;
      const { $id: _, id: __, ...anonymous } = JSON.parse(imports.get(name) as string);
      ajv.addSchema(anonymous, address);
      tried.add(address);
    }
  }
}

/** The record's JSON with a number for each BigInt that the schema does not take as text, if it fits that way. */
function withNumbers(value: unknown, fits: ValidateFunction): string | undefined {
  const bare = toJson(value, 'number');
  const [checked, written] = [0, 1].map(() => ({ '': JSON.parse(toJson(value)) }));
  const numbers = { '': exactly(withAllDigits(bare, JSON.parse(bare))) };
  while (!fits(checked[''])) {
    let changed = false;
    for (const { instancePath } of fits.errors ?? []) {
      const steps = instancePath.split('/').map(nameOfStep);
      const last = steps.pop() as string;
      const [seen, out, source] = [checked, written, numbers].map((root) =>
        steps.reduce((part, step) => part[step] as Fields, root as Fields),
      );
      if (typeof seen[last] !== 'string' || typeof source[last] === 'string') continue;
      [seen[last], out[last], changed] = [Number(source[last]), source[last], true];
    }
    if (!changed) return undefined;
  }
  return toJson(written[''], 'number');
}

export const jsonPayloads: Payloads = {
  /**
   * As with Confluent's deserializers, what is read is not checked against the writer's schema; the source's own schema
   * does that.
   */
  reader: () => () => {
    const reader = new JsonReader();
    return (payload) => reader.read(payload, 0, payload.length);
  },

  writer(schema, { bigints }) {
    const fits = compile(schema);
    return (value) => {
      const plain = toJson(value, bigints);
      const json = fits(JSON.parse(plain)) ? plain : withNumbers(value, fits);
      if (json !== undefined) return Buffer.from(json);
      const reasons = (fits.errors ?? [])
        .slice(0, 3)
        .map(({ instancePath, message }) => `record${instancePath} ${message}`);
      throw new Error(`The record does not fit the JSON Schema: ${reasons.join(', ')}`);
    };
  },
};
