/** Every input's records depend only on their index, so every run sees the same bytes. */
const START = 1_700_000_000_000;

/** A number in [0, 1). */
export function random(index, salt) {
  let x = Math.imul(index + 1, 0x9e3779b1) ^ Math.imul(salt, 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 16), 0x7feb352d);
  x = Math.imul(x ^ (x >>> 15), 0x846ca68b);
  return ((x ^ (x >>> 16)) >>> 0) / 2 ** 32;
}

export const below = (limit, index, salt) => Math.floor(random(index, salt) * limit);
export const pick = (choices, index, salt) => choices[below(choices.length, index, salt)];
/** Every topic carries 10,000 records for each second of event time. */
export const time = (index) => START + Math.floor(index / 10);

const LETTERS = Array.from({ length: 4096 }, (_, n) => 'abcdefghijklmnopqrstuvwxyz'[below(26, n, 99)]).join('');

/** Text of about that length. */
export function letters(length, index, salt) {
  const from = below(3000, index, salt);
  return LETTERS.slice(from, from + Math.round(length * (0.8 + 0.4 * random(index, salt + 1))));
}
