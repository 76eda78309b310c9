/**
 * Reads JSON records with code that is made from their schema's outline. Fields can come in any order. Those that the schema
 * would strip are passed over, and no text is made of them.
 */
import type { Decoder } from './codec.js';
import { JsonCursor, MISS } from './json-cursor.js';
import { Label } from './json-label.js';
import type { Field, Outline } from './schema/outline.js';

const MAX_REST = 1000;

/** Gives `MISS` for a record that must be read in the plain way. */
export class OutlineReader implements Decoder {
  readonly #cursor = new JsonCursor();
  readonly #read: (cursor: JsonCursor) => unknown;
  #misses = 0;
  /** After misses in a row, this many records are not tried. */
  #rest = 0;

  constructor(root: Outline) {
    this.#read = compiled.get(root) ?? compile(root);
    compiled.set(root, this.#read);
  }

  decode(bytes: Buffer, start: number, end: number): unknown {
    if (this.#rest > 0 && this.#rest-- > 0) return MISS;
    const cursor = this.#cursor;
    try {
      cursor.begin(bytes, start, end);
      const record = this.#read(cursor);
      cursor.finish();
      this.#misses = 0;
      return record;
    } catch {
      this.#rest = Math.min((this.#misses++) ** 2, MAX_REST);
      return MISS;
    }
  }
}

/** The tasks of a source share their code, so that V8 optimizes it once. */
const compiled = new WeakMap<Outline, (cursor: JsonCursor) => unknown>();

/** A schema's names and texts enter the code only as JSON string literals. */
function compile(root: Outline): (cursor: JsonCursor) => unknown {
  const functions: string[] = [];
  const declare = (body: string): string => `f${functions.push(body) - 1}(c)`;
  const expression = (outline: Outline): string => {
    switch (outline.kind) {
      case 'nullable':
        return `(c.null() ? null : ${expression(outline.inner)})`;
      case 'array':
        return declare(`const items = [];
          for (let more = c.open(0x5b); more; more = c.more(0x5d)) items.push(${expression(outline.inner)});
          return items;`);
      case 'object':
        return declare(objectBody(outline.fields, expression));
      case 'string':
        return outline.among === undefined
          ? 'c.string()'
          : declare(`switch (c.string()) {
              ${outline.among.map((text) => `case ${JSON.stringify(text)}: return ${JSON.stringify(text)};`).join('\n')}
            }
            throw MISS;`);
      default:
        return `c.${outline.kind}()`;
    }
  };
  const whole = expression(root);
  const declarations = functions.map((body, n) => `function f${n}(c) { ${body} }`).join('\n');
  return new Function('MISS', `${declarations}\nreturn (c) => ${whole};`)(MISS);
}

/** The first four bytes of a name pick the few fields that it can be. */
function objectBody(fields: readonly Field[], expression: (outline: Outline) => string): string {
  const cases = new Map<number, string>();
  for (const [n, { name, outline }] of fields.entries()) {
    const label = new Label(name);
    const tests = label.wordTests((offset) => `view.getInt32(at + ${offset}, true)`).slice(1);
    const read = `if (${tests.join(' && ') || 'true'}) { c.at = at + ${label.length}; v${n} = ${expression(outline)}; continue; }`;
    cases.set(label.firstWord, `${cases.get(label.firstWord) ?? ''}${read}`);
  }
  const leading = [...fields, { required: false }].findIndex(({ required }) => !required);
  const names = fields.map(({ name }) => JSON.stringify(name));
  const set = (n: number): string => `record[${names[n]}] = v${n};`;
  return `${fields.map((_, n) => `let v${n};`).join('')}
    const view = c.view;
    for (let more = c.open(0x7b); more; more = c.more(0x7d)) {
      const at = c.at;
      switch (view.getInt32(at, true)) { ${[...cases].map(([word, reads]) => `case ${word}: ${reads} break;`).join('\n')} }
      c.skipField();
    }
    ${fields.map(({ required }, n) => (required ? `if (v${n} === undefined) throw MISS;` : '')).join('')}
    const record = { ${names.slice(0, leading).map((name, n) => `${name}: v${n}`)} };
    ${fields.map(({ required }, n) => (n < leading ? '' : required ? set(n) : `if (v${n} !== undefined) ${set(n)}`)).join('')}
    return record;`;
}
