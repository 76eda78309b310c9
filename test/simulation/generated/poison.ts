/**
 * Functions that throw. A step's `poison` says where: in its key selector, or after its call has done all its work, on a
 * record whose `n` is 5; in a timer of its own; or in a firing or a pair that has such a record.
 */
import { insist, insistSame } from './violation.js';

const CALLED = ['map', 'flatMap', 'mapAsync', 'split', 'tally', 'match', 'delay', 'ordered', 'connect', 'broadcast'];
const KEYED = [
  'reduce',
  'tally',
  'match',
  'delay',
  'ordered',
  'window',
  'coGroup',
  'join',
  'intervalJoin',
  'countWindow',
];

export const isPoison = (record) => record?.n === 5;

export function placesOf({ op, fn, all }) {
  return [
    ...(CALLED.includes(op) || (op === 'window' && ['orderFree', 'fold', 'dictionary'].includes(fn))
      ? ['call', 'call']
      : []),
    ...(KEYED.includes(op) && !all ? ['key'] : []),
    ...(op === 'delay' ? ['timer', 'timer'] : []),
    ...(op === 'window' && fn === 'process' ? ['firing', 'firing'] : []),
    ...(op === 'join' || op === 'intervalJoin' ? ['pair', 'pair'] : []),
  ];
}

/** Throws if the step is poisoned at `place` and any of `records` is. */
export function mayThrow(step, place, ...records) {
  if (step.poison === place && records.some(isPoison)) throw new Error(`${step.name} ${records[0]?.id}`);
}

/** `fn`, which throws after it has done its work. The record is its argument number `at`. */
export function poisoned(step, fn, at = 0) {
  if (step.poison !== 'call') return fn;
  return (...args) => {
    const { id, n } = args[at];
    const result = fn(...args);
    // The record may be frozen.
    Reflect.set(args[at], 'id', 'spoilt');
    mayThrow(step, 'call', { id, n });
    Reflect.set(args[at], 'id', id);
    return result;
  };
}

export function lettersOf(step, letters) {
  return letters.filter(({ operator, reason }) => operator !== undefined && reason.startsWith(`${step.name} `));
}

export const inputOf = ({ bytes }) => JSON.parse(Buffer.from(bytes, 'base64').toString());

/** What reaches a step's state, of the records of one side. */
export function unpoisoned(step, records, late = []) {
  if (step.poison !== 'key' && step.poison !== 'call') return records;
  return records.filter((record) => !isPoison(record) || late.includes(record.id));
}

/** Every poisoned record that was not late is a dead letter, once, as it was before the call. */
export function checkLetters(step, sides, late, letters) {
  if (step.poison === 'timer') {
    const most = sides[0].filter(isPoison).length;
    insist(
      letters.length <= most && letters.length > 0 === most > 0,
      'dead letters',
      () => `${step.name} has ${letters.length} for ${most}`,
    );
  }
  if (step.poison !== 'key' && step.poison !== 'call') return;
  const lost = (step.op === 'broadcast' ? sides[0] : sides.flat()).filter(
    (record) => isPoison(record) && !late.includes(record.id),
  );
  insistSame(
    letters.map(({ reason }) => reason),
    lost.map(({ id }) => `${step.name} ${id}`.slice(0, 1000)),
    'dead letters',
    step.name,
  );
  insist(
    !letters.some(({ input, text }) => (input ?? text).includes('spoilt')),
    'dead letters',
    () => `${step.name} kept a changed record`,
  );
}
