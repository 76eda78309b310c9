import { Ambiguous, type Conventions } from '../conventions.js';
import { parseTime } from '../times.js';
import { below, changed, choose, isContainer, type Step, stepsInto } from './choose.js';
import type { Choice, Expected } from './expected.js';

const DAY_AND_MONTH = /^\s*\d\d?[/.-]\d\d?[/.-]/;

export interface ConverterNeeds {
  readonly conventions: Conventions;
  /** The Date that a number stands for. */
  dateOf(count: number | bigint, field: string): Date;
  /** Hears of each text that has been read as a time, and of each that could be two. */
  read?(text: string, time: Date | undefined, step: Step | undefined): void;
}

/** JSON has no Date or BigInt. This makes them wherever the schema wants one and would not take what is there. */
export class Converter {
  /** The record's own fields that can only be a Date or a BigInt, if they are not null. */
  readonly topTypes = new Map<Step, string>();
  readonly #root: Expected;
  readonly #needs: ConverterNeeds;
  readonly #path: Step[] = [];
  #ambiguous: Ambiguous | undefined;
  /** Of an object, the only fields that need a look. */
  readonly #wanted = new Map<Choice, readonly Step[]>();

  constructor(root: Expected, needs: ConverterNeeds) {
    this.#root = root;
    this.#needs = needs;
    for (const [step, { choices }] of root.choices.length === 1 ? root.choices[0].fields : []) {
      const [only, other] = choices.filter(({ type }) => type !== 'null');
      if (other === undefined && (only?.type === 'date' || only?.type === 'bigint')) this.topTypes.set(step, only.type);
    }
  }

  /** Throws, with the field, for what cannot be converted. `selected` says that the value is what `select` built. */
  convert(value: unknown, selected: boolean): unknown {
    this.#path.length = 0;
    this.#ambiguous = undefined;
    const result = this.#at(this.#root, value, selected ? 0 : 1);
    if (this.#ambiguous === undefined) return result;
    // A later field may have shown the order of day and month.
    if (this.#needs.conventions.dateOrder === undefined) throw this.#ambiguous;
    return this.convert(value, selected);
  }

  /**
   * Converts only the record's own fields, and leaves what it cannot. This is how `select`, and a function that prepares
   * a field for the schema, get a record in JSON.
   */
  convertTop(value: unknown): unknown {
    if (!isContainer(value)) return value;
    return changed(value, this.topTypes.keys(), (held, step) => {
      this.#path.splice(0, Infinity, step);
      try {
        return this.#leaf(this.topTypes.get(step), held);
      } catch {
        return held;
      }
    });
  }

  /** Down to depth `strict`, even a schema that coerces is not left to guess. Within one that catches errors, it is -1. */
  #at(expected: Expected, value: unknown, strict: number): unknown {
    const choice = choose(expected, value);
    if (choice === undefined || choice.manner === 'prepares') return value;
    const path = this.#path;
    if (!isContainer(value)) return this.#field(choice, value, strict);
    return changed(value, choice.rest?.converts ? stepsInto(value) : this.#wantedOf(choice), (held, step) => {
      const inner = below(choice, step) as Expected;
      if (!inner.converts) return held;
      path.push(step);
      const made = this.#at(inner, held, choice.manner === 'coerces' ? -1 : strict);
      path.pop();
      return made;
    });
  }

  #field({ type, manner }: Choice, value: unknown, strict: number): unknown {
    const path = this.#path;
    const guesses = strict < 0 || (manner === 'coerces' && path.length > strict);
    // Its reading must not change with what other records have shown of the order of day and month.
    if (guesses && typeof value === 'string' && DAY_AND_MONTH.test(value)) return value;
    try {
      return this.#leaf(type, value);
    } catch (error) {
      if (guesses && (strict < 0 || type !== 'date' || typeof value === 'string')) return value;
      if (path.length > 0) (error as Error).message = `${path.join('.')}: ${(error as Error).message}`;
      if (!(error instanceof Ambiguous)) throw error;
      this.#ambiguous ??= error;
      this.#needs.read?.(value as string, undefined, path.at(-1));
      return value;
    }
  }

  #wantedOf(choice: Choice): readonly Step[] {
    let wanted = this.#wanted.get(choice);
    if (wanted === undefined) {
      wanted = [...choice.fields].flatMap(([step, { converts }]) => (converts ? [step] : []));
      this.#wanted.set(choice, wanted);
    }
    return wanted;
  }

  #leaf(type: string | undefined, value: unknown): unknown {
    if (type === 'date' && typeof value === 'string') {
      const time = new Date(parseTime(value, this.#needs.conventions));
      this.#needs.read?.(value, time, this.#path.at(-1));
      return time;
    }
    if (type === 'date' && (typeof value === 'number' || typeof value === 'bigint'))
      return this.#needs.dateOf(value, this.#path.join('.'));
    if (type !== 'bigint') return value;
    if (typeof value === 'string' ? /^-?\d{1,1000}$/.test(value) : Number.isSafeInteger(value))
      return BigInt(value as string);
    if (Number.isInteger(value))
      throw new Error(`${value} may have lost digits already, so it cannot be made a BigInt`);
    return value;
  }
}
