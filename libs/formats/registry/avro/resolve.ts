/**
 * Reads data of one schema as another, by the specification's rules of resolution. Where the two do not match, only a
 * record that has that branch, symbol or field is refused.
 */
import { copy } from '../../../values/copy.js';
import { defaultOf } from './defaults.js';
import type { AvroInput } from './input.js';
import { conversionOf, isAmbiguous } from './logical-types.js';
import { type AvroField, type AvroType, shortName } from './schema.js';

export type Read = (input: AvroInput) => unknown;

/** Reads a field of the writer's, or makes a default, for its place among the reader's. That is -1 if it has none. */
interface Step {
  readonly read: Read;
  readonly place: number;
}

const PROMOTIONS: Partial<Record<AvroType['kind'], readonly string[]>> = {
  int: ['long', 'float', 'double'],
  long: ['float', 'double'],
  float: ['double'],
  string: ['bytes'],
  bytes: ['string'],
};

const PRIMITIVES: Partial<Record<AvroType['kind'], Read>> = {
  null: () => null,
  boolean: (input) => input.boolean(),
  int: (input) => input.int(),
  long: (input) => input.long(),
  float: (input) => input.float(),
  double: (input) => input.double(),
  bytes: (input) => input.buffer(),
  string: (input) => input.string(),
};

function refusal(reason: string): Read {
  return () => {
    throw new Error(`it cannot be read with the job's schema: ${reason}`);
  };
}

function sameKind(written: AvroType, wanted: AvroType): boolean {
  if (written.kind !== wanted.kind || written.declared.size !== wanted.declared.size) return false;
  return [wanted.name, ...(wanted.declared.aliases ?? [])].some((name) => shortName(name) === shortName(written.name));
}

function promotes(written: AvroType, wanted: AvroType): boolean {
  return PROMOTIONS[written.kind]?.includes(wanted.kind) === true;
}

export class Resolver {
  readonly #connect: boolean;
  /** By the writer's type and the reader's, since a record can contain itself. */
  readonly #records = new Map<AvroType, Map<AvroType, Read>>();

  constructor(connect: boolean) {
    this.#connect = connect;
  }

  /** `field` names the place in messages. */
  resolve(written: AvroType, wanted: AvroType, field: string): Read {
    if (written.kind === 'union') {
      const branches = written.inner.map((branch) => this.resolve(branch, wanted, field));
      const unknown: Read = () => {
        throw new RangeError(`${field} has a branch that its union lacks`);
      };
      return (input) => (branches[input.int()] ?? unknown)(input);
    }
    if (wanted.kind === 'union') return this.#branch(written, wanted, field);
    if (!sameKind(written, wanted) && !promotes(written, wanted))
      return refusal(`${field} is ${written.name}, not ${wanted.name}`);
    const plain = this.#plain(written, wanted, field);
    const convert = conversionOf(written, wanted, this.#connect);
    return convert === undefined ? plain : (input) => convert(plain(input));
  }

  #branch(written: AvroType, union: AvroType, field: string): Read {
    const branch =
      union.inner.find((each) => each.name === written.name && sameKind(written, each)) ??
      union.inner.find((each) => sameKind(written, each)) ??
      union.inner.find((each) => promotes(written, each));
    if (branch === undefined) return refusal(`${field} is ${written.name}, which its union lacks`);
    const read = this.resolve(written, branch, field);
    return branch.kind !== 'null' && isAmbiguous(union) ? (input) => ({ [branch.name]: read(input) }) : read;
  }

  #plain(written: AvroType, wanted: AvroType, field: string): Read {
    switch (written.kind) {
      case 'record':
        return this.#record(written, wanted);
      case 'enum':
        return symbolReader(written, wanted, field);
      case 'fixed':
        return (input) => input.buffer(written.declared.size);
      case 'array':
        return blocksOf(this.resolve(written.inner[0], wanted.inner[0], field));
      case 'map': {
        const value = this.resolve(written.inner[0], wanted.inner[0], field);
        const entries = blocksOf((input) => [input.string(), value(input)]);
        return (input) => Object.fromEntries(entries(input) as [string, unknown][]);
      }
      default: {
        const read = PRIMITIVES[
          written.kind === 'string' || written.kind === 'bytes' ? wanted.kind : written.kind
        ] as Read;
        if (written.kind === wanted.kind) return read;
        if (wanted.kind === 'float') return (input) => Math.fround(Number(read(input)));
        return wanted.kind === 'double' ? (input) => Number(read(input)) : read;
      }
    }
  }

  #record(written: AvroType, wanted: AvroType): Read {
    const known = this.#records.get(written) ?? new Map<AvroType, Read>();
    this.#records.set(written, known);
    if (known.has(wanted)) return known.get(wanted) as Read;
    const steps: Step[] = [];
    known.set(wanted, (input) => record(input));
    const sources = wanted.fields.map((field) => sourceOf(field, written));
    for (const field of written.fields) {
      const place = sources.indexOf(field);
      const read = this.resolve(field.type, place < 0 ? field.type : wanted.fields[place].type, field.name);
      steps.push({ read, place });
    }
    for (const [place, field] of wanted.fields.entries()) {
      if (steps.some((step) => step.place === place)) continue;
      const value = defaultOf(field, this.#connect);
      steps.push({
        read: value === undefined ? refusal(`it lacks ${field.name}, which has no default`) : () => copy(value),
        place,
      });
    }
    const record = compiled(steps, wanted.fields);
    known.set(wanted, record);
    return record;
  }
}

/** Code of its own lets V8 inline each field's reader. Names enter it only as JSON string literals. */
function compiled(steps: readonly Step[], fields: readonly AvroField[]): Read {
  // A literal `__proto__:` would set the prototype.
  const label = (name: string): string => (name === '__proto__' ? '["__proto__"]' : JSON.stringify(name));
  const values = fields.map(
    ({ name }, place) => `${label(name)}: v${steps.findLastIndex((step) => step.place === place)}`,
  );
  const body = `const [${steps.map((_, n) => `r${n}`)}] = reads;
    return (input) => { ${steps.map((_, n) => `const v${n} = r${n}(input);`).join('')} return { ${values} }; };`;
  return new Function('reads', body)(steps.map(({ read }) => read));
}

function sourceOf({ name, aliases = [] }: AvroField, written: AvroType): AvroField | undefined {
  return (
    written.fields.find((field) => field.name === name) ?? written.fields.find((field) => aliases.includes(field.name))
  );
}

function symbolReader({ declared: written }: AvroType, { declared: wanted }: AvroType, field: string): Read {
  const symbols = (written.symbols ?? []).map((symbol) => (wanted.symbols?.includes(symbol) ? symbol : wanted.default));
  return (input) => {
    const index = input.int();
    return (
      symbols[index] ??
      refusal(`${field} is ${written.symbols?.[index] ?? `symbol ${index}`}, which its enum lacks`)(input)
    );
  };
}

function blocksOf(item: Read): (input: AvroInput) => unknown[] {
  return (input) => {
    const items: unknown[] = [];
    for (let left = input.block(); left > 0; left = left > 1 ? left - 1 : input.block()) items.push(item(input));
    return items;
  };
}
