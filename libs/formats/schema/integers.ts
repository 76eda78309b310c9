/**
 * What becomes of an integer that a number cannot hold. It keeps its digits where the schema takes a BigInt or text.
 * Elsewhere it is a BigInt if the source asks for that, and otherwise it is rounded, and the field is noted.
 */
import { MAX_VALUE_DEPTH } from '../../values/limits.js';
import { exactly, Wide } from '../wide.js';
import { below, changed, choose, isContainer, type Step, stepsInto } from './choose.js';
import type { Expected } from './expected.js';

/** `stripped` says that the schema removes the place, so that nothing in it can matter. */
type Leaf = (held: unknown, path: readonly Step[], expected: Expected | undefined, stripped: boolean) => unknown;

type Select = (give: (decoded: unknown, part: string) => unknown) => unknown;

/** The large integers of one record, on their way to its schema. */
export class WideIntegers {
  /** The fields that have lost digits. */
  readonly rounded: string[] = [];
  readonly #expected: Expected | undefined;
  readonly #exact: boolean;
  /** Those that `select` was given, by the number that it got for them, with the field that each came from. */
  readonly #given = new Map<number, Map<bigint, string>>();
  readonly #converted: ReadonlyMap<Step, unknown> | undefined;

  /** `converted` has the value's own fields that `select` gets as Dates and BigInts, whatever their size. */
  constructor(expected: Expected | undefined, exact: boolean, converted?: ReadonlyMap<Step, unknown>) {
    this.#converted = converted;
    this.#expected = expected;
    this.#exact = exact;
  }

  /** For a value that goes straight to the schema. */
  settle(value: unknown): unknown {
    return mapLeaves(value, this.#expected, (held, path, expected, stripped) => {
      if (typeof held !== 'bigint' || stripped) return held;
      const wanted = wantedAt(expected, held);
      if (wanted === 'text') return String(held);
      if (wanted === 'bigint') return held;
      const coerced = expected?.choices.some(({ type, manner }) => type === 'number' && manner === 'coerces');
      if (this.#exact && !coerced && !(wanted === 'number' && isLossless(held))) return held;
      if (!isLossless(held)) this.rounded.push(path.join('.'));
      return Number(held);
    });
  }

  /** A key or a value as `select` gets it. It may do arithmetic on any field, so it gets numbers. */
  forSelect(decoded: unknown, part: string): unknown {
    if (this.#exact) return exactly(decoded);
    return this.#asNumbers(decoded, part, (held, path) => {
      const same = this.#given.get(Number(held)) ?? new Map<bigint, string>();
      this.#given.set(Number(held), same.set(held, [part, ...path].join('.')));
      return Number(held);
    });
  }

  /**
   * Gives those numbers their digits back in what `select` built. `id + 1` is the same number as `id`, and so can another
   * id be, so `select` is run again with small stand-ins, to see which it hands on unchanged.
   */
  afterSelect(value: unknown, selectAgain: Select): unknown {
    if (this.#exact) return this.settle(value);
    const seen = new Set<unknown>();
    let originalAt: ((path: readonly Step[]) => bigint | undefined) | undefined;
    const result = mapLeaves(value, this.#expected, (held, path, expected, stripped) => {
      const sources = [...(this.#given.get(held as number)?.keys() ?? [])];
      if (sources.length === 0) return held;
      seen.add(held);
      const wanted = wantedAt(expected, sources.find((each) => !isLossless(each)) ?? sources[0]);
      if (wanted === 'text' || wanted === 'bigint') {
        originalAt ??= this.#traced(selectAgain);
        const exact = originalAt(path);
        if (exact !== undefined && sources.includes(exact)) return wanted === 'text' ? String(exact) : exact;
      }
      if (!stripped && !sources.every(isLossless)) this.rounded.push(path.join('.'));
      return held;
    });
    // What `select` made of the others cannot be known.
    for (const [number, sources] of this.#given)
      for (const [exact, field] of seen.has(number) ? [] : sources) if (!isLossless(exact)) this.rounded.push(field);
    return result;
  }

  /** Stand-ins are far apart, and small enough to show what is added to them. */
  #traced(select: Select): (path: readonly Step[]) => bigint | undefined {
    const originals = new Map<unknown, bigint>();
    const standIn = (held: bigint): number => {
      const small = (held < 0n ? -1 : 1) * (2 ** 50 + 1 + originals.size * 1_000_003);
      originals.set(small, held);
      return small;
    };
    try {
      const built = select((decoded, part) => this.#asNumbers(decoded, part, standIn));
      return (path) =>
        originals.get(path.reduce((part, step) => (part as Record<Step, unknown> | undefined)?.[step], built));
    } catch {
      return () => undefined;
    }
  }

  #asNumbers(decoded: unknown, part: string, numberOf: (held: bigint, path: readonly Step[]) => number): unknown {
    if (!(decoded instanceof Wide)) return decoded;
    return mapLeaves(decoded.value, undefined, (held, path) =>
      typeof held !== 'bigint' || (part === 'value' && path.length === 1 && this.#converted?.has(path[0]))
        ? held
        : numberOf(held, path),
    );
  }
}

/** As a number it has the same value, and is also printed with the same digits. */
function isLossless(integer: bigint): boolean {
  return String(Number(integer)) === String(integer) && BigInt(Number(integer)) === integer;
}

function wantedAt(expected: Expected | undefined, integer: bigint): 'bigint' | 'text' | 'number' | undefined {
  const choices = expected?.choices ?? [];
  const takes = (wanted: string): boolean => choices.some(({ type }) => type === wanted);
  if (takes('bigint')) return 'bigint';
  if (takes('number') && isLossless(integer)) return 'number';
  if (choices.some((choice) => choice.type === 'string' && choice.allows('9007199254740993'))) return 'text';
  if (takes('number') || takes('integer')) return 'number';
  return choices.some(({ type, manner }) => type === 'date' && manner !== 'prepares') ? 'bigint' : undefined;
}

function mapLeaves(whole: unknown, root: Expected | undefined, leaf: Leaf): unknown {
  const path: Step[] = [];
  const visit = (value: unknown, expected: Expected | undefined, stripped: boolean): unknown => {
    if (!isContainer(value) || path.length > MAX_VALUE_DEPTH) return leaf(value, path, expected, stripped);
    const choice = expected && choose(expected, value);
    return changed(value, stepsInto(value), (held, step) => {
      if (typeof held === 'string') return held;
      const inner = below(choice, step);
      path.push(step);
      const made = visit(held, inner, stripped || (inner === undefined && choice?.strips === true));
      path.pop();
      return made;
    });
  };
  return visit(whole, root, false);
}
