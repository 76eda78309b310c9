/**
 * A shape is a list of property names. Records of a stream share a few shapes, so each is named once
 * per frame or row, and one that recurs gets its own functions, which V8 can keep monomorphic.
 */

import type { Fields } from './fields.js';

export interface ValueSink {
  value(value: unknown, depth: number): void;
}

export interface ValueSource {
  value(depth: number): unknown;
}

export type Copier = (value: unknown, depth: number) => unknown;

const COMPILE_AFTER_USES = 16;
const MAX_COMPILED_NAMES = 64;
/** Objects used as dictionaries make new shapes without end, so each cache starts afresh at about this much heap. */
const MAX_CACHED_BYTES = 4 * 1024 * 1024;
const BRANCH_BYTES = 300;
const SHAPE_BYTES = 500;

export class Shape {
  readonly names: readonly string[];
  /** The names as JSON, which is how a shape is stored. */
  readonly text: string;
  /** What the JSON codec makes of the names, kept here to spare it a lookup. */
  labels: readonly unknown[] | undefined;
  /** The same for what `ValueWriter` makes of them. */
  encoded: { readonly view: DataView; readonly length: number } | undefined;
  #uses = 0;

  constructor(names: readonly string[]) {
    this.names = names;
    this.text = JSON.stringify(names);
  }

  get recurs(): boolean {
    return this.#uses >= COMPILE_AFTER_USES;
  }

  write = (sink: ValueSink, object: Fields, depth: number): void => {
    this.#used();
    for (const name of this.names) sink.value(object[name], depth);
  };

  read = (source: ValueSource, depth: number): Fields => {
    this.#used();
    return Object.fromEntries(this.names.map((name) => [name, source.value(depth)]));
  };

  copy = (copier: Copier, object: Fields, depth: number): Fields => {
    this.#used();
    return Object.fromEntries(this.names.map((name) => [name, copier(object[name], depth)]));
  };

  #used(): void {
    if (++this.#uses !== COMPILE_AFTER_USES || this.names.length > MAX_COMPILED_NAMES) return;
    // Names enter the code only as JSON string literals. A literal `__proto__:` would set the prototype.
    if (this.names.includes('__proto__')) return;
    const quoted = this.names.map((name) => JSON.stringify(name));
    const literal = (field: (name: string) => string): string =>
      `return {${quoted.map((name) => `${name}: ${field(name)}`).join(',')}}`;
    this.write = compile('s, o, d', quoted.map((name) => `s.value(o[${name}], d)`).join(';'));
    this.read = compile(
      's, d',
      literal(() => 's.value(d)'),
    );
    this.copy = compile(
      'c, o, d',
      literal((name) => `c(o[${name}], d)`),
    );
  }
}

function compile<F>(parameters: string, body: string): F {
  return new Function(parameters, body) as F;
}

/** A trie of property names that remembers its last turn, which is nearly always the next one too. */
class Branch {
  lastName: string | undefined;
  last: Branch | undefined;
  others: Map<string, Branch> | undefined;
  shape: Shape | undefined;

  turn(name: string): Branch {
    this.others ??= new Map();
    let next = this.others.get(name);
    if (next === undefined) {
      next = new Branch();
      this.others.set(name, next);
      trieBytes += BRANCH_BYTES + name.length;
    }
    this.lastName = name;
    this.last = next;
    return next;
  }
}

let root = new Branch();
let trieBytes = 0;
const byText = new Map<string, Shape>();
let byTextBytes = 0;

/** The text, the names and what the JSON codec makes of them. */
function heapOf({ names, text }: Shape): number {
  return SHAPE_BYTES + 3 * text.length + 24 * names.length;
}

export function shapeOf(object: Fields): Shape {
  if (trieBytes > MAX_CACHED_BYTES) {
    root = new Branch();
    trieBytes = 0;
  }
  let branch = root;
  for (const name in object) branch = branch.lastName === name ? (branch.last as Branch) : branch.turn(name);
  if (branch.shape === undefined) {
    branch.shape = new Shape(Object.keys(object));
    trieBytes += heapOf(branch.shape);
  }
  return branch.shape;
}

export function shapeFromText(text: string): Shape {
  let shape = byText.get(text);
  if (shape === undefined) {
    const names: unknown = JSON.parse(text);
    if (!Array.isArray(names) || names.some((name) => typeof name !== 'string')) {
      throw new RangeError('a shape is not a list of names');
    }
    shape = new Shape(names);
    if (byTextBytes > MAX_CACHED_BYTES) {
      byText.clear();
      byTextBytes = 0;
    }
    byTextBytes += heapOf(shape);
    byText.set(text, shape);
  }
  return shape;
}
