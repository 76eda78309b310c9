import { createRequire } from 'node:module';
import { Ambiguous, type Conventions, learn } from './conventions.js';

const CLOCK = String.raw`(?:(?:T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)?)?`;
const TIME = new RegExp(
  String.raw`^(?:[a-z]{3,9},\s+)?(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d{1,2}|[a-z]{3,9}),?\2 ?(\d{1,4})${CLOCK}$`,
  'i',
);
const MONTHS = 'january february march april may june july august september october november december'.split(' ');

export function looksLikeTime(text: string): boolean {
  return TIME.test(text);
}

/**
 * Milliseconds since the epoch. `Date.parse` is no use here: it guesses the order of day and month, and uses the
 * machine's zone.
 */
export function parseTime(text: string, conventions: Conventions): number {
  const parts = TIME.exec(text);
  if (parts === null) throw new Error(`"${text}" is not a time`);
  const [, first, mark, second, third, hours = '0', minutes = '0', seconds = '0', fraction = '', half, zone] = parts;
  const [year, month, day] = dateOf([first, second, third], mark, text, conventions);
  const hour = half === undefined ? Number(hours) : (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  const millis = Number(fraction.padEnd(3, '0').slice(0, 3));
  const wall = new Date(Date.UTC(2000, 0, 1, hour, Number(minutes), Number(seconds), millis));
  wall.setUTCFullYear(year, month - 1, day);
  const exists = wall.getUTCMonth() === month - 1 && wall.getUTCDate() === day;
  if (!exists || Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59)
    throw new Error(`"${text}" is not a time that exists`);
  if (zone !== undefined) return wall.getTime() - offsetOf(zone);
  return conventions.timeZone === undefined ? wall.getTime() : inZone(wall, conventions.timeZone, text);
}

function dateOf(
  fields: string[],
  mark: string,
  text: string,
  conventions: Conventions,
): [year: number, month: number, day: number] {
  const named = fields.findIndex((field) => /^[a-z]/i.test(field));
  const [a, b, c] = fields.map((field, at) =>
    at === named ? MONTHS.findIndex((month) => month.startsWith(field.toLowerCase())) + 1 : Number(field),
  );
  if (named !== 0 && fields[0].length === 4) return [a, b, c];
  if (fields[2].length !== 4 && fields[2].length !== 2) throw new Error(`"${text}" is not a time`);
  const year = fields[2].length === 4 ? c : c + (c < 70 ? 2000 : 1900);
  if (named >= 0) return named === 0 ? [year, a, b] : [year, b, a];
  // Nowhere are dates with dots written month first. A short year could be any of the three fields.
  if (fields[2].length === 4 && (a > 12 || b > 12 || mark === '.'))
    learn(conventions, 'dateOrder', b > 12 ? 'mdy' : 'dmy', text);
  if (conventions.dateOrder === undefined && (a !== b || fields[2].length === 2)) {
    throw new Ambiguous(
      `"${text}" could have its day or its month first. Say which with --date-order dmy or --date-order mdy`,
    );
  }
  return conventions.dateOrder === 'mdy' ? [year, a, b] : [year, b, a];
}

function offsetOf(zone: string): number {
  const [, sign, hours = '0', minutes = '0'] = /([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}

let luxon: typeof import('luxon') | undefined;

function inZone(wall: Date, zone: string, text: string): number {
  luxon ??= createRequire(import.meta.url)('luxon') as typeof import('luxon');
  const local = luxon.DateTime.fromJSDate(wall, { zone: 'utc' }).setZone(zone, { keepLocalTime: true });
  if (local.hour !== wall.getUTCHours() || local.minute !== wall.getUTCMinutes())
    throw new Error(`"${text}" is skipped in ${zone} as the clocks go forward`);
  if (local.getPossibleOffsets().length > 1) throw new Error(`"${text}" comes twice in ${zone} as the clocks go back`);
  return local.toMillis();
}
