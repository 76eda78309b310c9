/** Integers that a number cannot hold, and how they are got out of JSON. */

/**
 * A decoded value that has such integers in it, as BigInts. Whoever takes it decides what becomes of them, and any other
 * value needs no search.
 */
export class Wide {
  readonly value: unknown;

  constructor(value: unknown) {
    this.value = value;
  }
}

export function exactly(decoded: unknown): unknown {
  return decoded instanceof Wide ? decoded.value : decoded;
}

/** An integer is a number where that is exact, and a BigInt beyond. */
export function narrowed(value: bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

export function isInteger(value: unknown): value is number | bigint {
  return typeof value === 'bigint' || Number.isSafeInteger(value);
}

const LARGEST = String(Number.MAX_SAFE_INTEGER);
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+([.eE][\d.eE+-]*)?/g;
/** Making a BigInt takes time that grows with the square of its digits. */
const MAX_DIGITS = 1000;

/** `value` is what `JSON.parse` made of `text`. Node 20 gives no access to a number's own digits. */
export function withAllDigits(text: string, value: unknown): unknown {
  if (!mayBeWide(text)) return value;
  let found = false;
  const quoted = text.replace(TOKEN, (token, fraction) => {
    if (token[0] === '"' || !/^(\.0+)?$/.test(fraction ?? '') || Number.isSafeInteger(Number(token))) return token;
    if (token.length > MAX_DIGITS) throw new Error(`it has an integer of more than ${MAX_DIGITS} digits`);
    found = true;
    return `"${token.split('.')[0]}"`;
  });
  return found ? new Wide(widened(value, JSON.parse(quoted))) : value;
}

/** Looks at every sixteenth character, since no shorter run of digits is too large. */
function mayBeWide(text: string): boolean {
  for (let at = LARGEST.length - 1; at < text.length; at += LARGEST.length) {
    if (!isDigit(text, at)) continue;
    let from = at;
    while (from > 0 && isDigit(text, from - 1)) from--;
    while (at < text.length && isDigit(text, at)) at++;
    if (at - from < LARGEST.length || (at - from === LARGEST.length && text.slice(from, at) <= LARGEST)) continue;
    if (text[from - 1] !== '.' && text[from - 1] !== '"' && text[at] !== '"') return true;
  }
  return false;
}

function isDigit(text: string, at: number): boolean {
  const code = text.charCodeAt(at);
  return code >= 0x30 && code <= 0x39;
}

/** `twin` is the same value with its large integers as text. */
function widened(value: unknown, twin: unknown): unknown {
  if (typeof value === 'number') return typeof twin === 'string' ? BigInt(twin) : value;
  if (typeof value !== 'object' || value === null) return value;
  const [fields, others] = [value, twin] as Record<string, unknown>[];
  for (const name of Object.keys(fields)) fields[name] = widened(fields[name], others[name]);
  return value;
}
