/**
 * What becomes of an integer that a number cannot hold. It keeps its digits where the schema takes a BigInt or text.
 * Elsewhere it is a BigInt if the source asks for that, and otherwise it is rounded, and the field is noted.
 */
import { MAX_VALUE_DEPTH } from '../../values/limits.js';
import { Wide } from '../wide.js';
import { below, changed, choose, isContainer, type Step, stepsInto } from './choose.js';
import type { Expected } from './expected.js';

/** `stripped` says that the schema removes the place, so that nothing in it can matter. */
type Leaf = (held: unknown, path: readonly Step[], expected: Expected | undefined, stripped: boolean) => unknown;

/** The large integers of one record, on their way to its schema. */
export class WideIntegers {
  /** The fields that have lost digits. */
  readonly rounded: string[] = [];
  readonly #expected: Expected | undefined;
  readonly #exact: boolean;
  /** Those that `select` was given, by the number that it got for them, with the field that each came from. */
  readonly #given = new Map<number, Map<bigint, string>>();

  constructor(expected: Expected | undefined, exact: boolean) {
    this.#expected = expected;
    this.#exact = exact;
  }

  /** For a value that goes straight to the schema. */
  settle(value: unknown): unknown {
    return mapLeaves(value, this.#expected, (held, path, expected, stripped) => {
      if (typeof held !== 'bigint' || stripped) return held;
      const wanted = wantedAt(expected);
      if (wanted === 'text') return String(held);
      const lossless = String(Number(held)) === String(held);
      if (wanted === 'bigint' || (this.#exact && !(wanted === 'number' && lossless))) return held;
      if (!lossless) this.rounded.push(path.join('.'));
      return Number(held);
    });
  }

  /** A key or a value as `select` gets it. It may do arithmetic on any field, so it gets numbers. */
  forSelect(decoded: unknown, part: string): unknown {
    if (!(decoded instanceof Wide)) return decoded;
    if (this.#exact) return decoded.value;
    return mapLeaves(decoded.value, undefined, (held, path) => {
      if (typeof held !== 'bigint') return held;
      const same = this.#given.get(Number(held)) ?? new Map<bigint, string>();
      this.#given.set(Number(held), same.set(held, [part, ...path].join('.')));
      return Number(held);
    });
  }

  /**
   * Gives those numbers their digits back in what `select` built. Where two were rounded alike, `selectExactly` shows
   * which is which.
   */
  afterSelect(value: unknown, selectExactly: () => unknown): unknown {
    if (this.#exact) return this.settle(value);
    const seen = new Set<unknown>();
    let twin: unknown;
    const result = mapLeaves(value, this.#expected, (held, path, expected, stripped) => {
      const sources = [...(this.#given.get(held as number)?.keys() ?? [])];
      if (sources.length === 0) return held;
      seen.add(held);
      const wanted = wantedAt(expected);
      if (wanted !== 'text' && wanted !== 'bigint') {
        if (!stripped && sources.some((each) => String(each) !== String(held))) this.rounded.push(path.join('.'));
        return held;
      }
      if (sources.length > 1) twin ??= attempted(selectExactly);
      const exact =
        sources.length === 1
          ? sources[0]
          : path.reduce((part, step) => (part as Record<Step, unknown> | undefined)?.[step], twin);
      if (!sources.includes(exact as bigint))
        throw new Error(
          `${path.join('.')}: select was given two large integers as one number. Set bigints: true on the source`,
        );
      return wanted === 'text' ? String(exact) : exact;
    });
    // What `select` made of the others cannot be known.
    for (const [number, sources] of this.#given)
      for (const [exact, field] of seen.has(number) ? [] : sources)
        if (String(exact) !== String(number)) this.rounded.push(field);
    return result;
  }
}

function attempted(action: () => unknown): unknown {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function wantedAt(expected: Expected | undefined): 'bigint' | 'text' | 'number' | undefined {
  const choices = expected?.choices ?? [];
  const takes = (wanted: string): boolean => choices.some(({ type }) => type === wanted);
  if (takes('bigint')) return 'bigint';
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
