/** What time windows must hold. A window may fire more than once, and its last firing has the most. */
import { keySelector } from './build.js';
import { insist, insistSame } from './violation.js';

const sizeOf = ({ of }) => of.length ?? of;

export function endsOf({ size, slide, offset = 0 }, ts) {
  const ends = [];
  for (let start = Math.floor((ts - offset) / slide) * slide + offset; start + size > ts; start -= slide)
    ends.push(start + size);
  return ends;
}

function lastFirings(step, results) {
  const byEnd = new Map();
  for (const result of results) {
    const before = byEnd.get(result.end);
    const again = step.window.lateness > 0 || step.trigger !== undefined;
    insist(before === undefined || again, 'accounted for', () => `${step.name} fired twice for ${result.id}`);
    if (before === undefined || sizeOf(result) > sizeOf(before)) byEnd.set(result.end, result);
  }
  return byEnd;
}

function checkSliding({ step, covers }, records, results) {
  const windows = lastFirings(step, results);
  const expected = new Map();
  for (const record of records) {
    insist(
      record.timestamp < Infinity,
      'accounted for',
      () => `${record.id} is in no window of ${step.name}, nor late`,
    );
    for (const [i, end] of endsOf(step.window, record.ts).entries()) {
      const window = expected.get(end) ?? expected.set(end, { must: [], may: [] }).get(end);
      // A record that is not late is at least in its last window.
      if (i === 0 || covers(record)) window.must.push(record.id);
      window.may.push(record.id);
    }
  }
  for (const end of new Set([...expected.keys(), ...windows.keys()])) {
    const { must, may } = expected.get(end) ?? { must: [], may: [] };
    const of = windows.get(end)?.of ?? [];
    const fits = Array.isArray(of)
      ? must.every((id) => of.includes(id)) && of.every((id, i) => may.includes(id) && of.indexOf(id) === i)
      : of >= must.length && of <= may.length;
    insist(fits, 'results', () => `${step.name} has [${of}] in the window ending at ${end}, for [${must}] of [${may}]`);
  }
}

function checkSessions({ step, covers }, records, results) {
  const { gap, lateness } = step.window;
  if (step.fn !== 'count') {
    const members = results.flatMap(({ of }) => of);
    const once = lateness === 0 && step.trigger === undefined;
    insistSame(
      once ? members : [...new Set(members)],
      records.map(({ id }) => id),
      'accounted for',
      step.name,
    );
  }
  const times = records.map(({ ts }) => ts).sort((a, b) => a - b);
  // A session can close just before a record that touches its end.
  if (!records.every(covers) || times.some((ts, i) => ts - times[i - 1] === gap)) return;
  const sessions = [];
  for (const ts of times) {
    if (ts <= sessions.at(-1)?.end) Object.assign(sessions.at(-1), { end: ts + gap, size: sessions.at(-1).size + 1 });
    else sessions.push({ start: ts, end: ts + gap, size: 1 });
  }
  const found = results.map((result) => `${result.start}-${result.end}:${sizeOf(result)}`);
  const expected = sessions.map(({ start, end, size }) => `${start}-${end}:${size}`);
  const final = step.trigger === undefined ? found : [...new Set(found)].filter((each) => expected.includes(each));
  insistSame(final, expected, 'results', step.name);
}

/** When a record arrives cannot be known, but it is in as many windows as any other. */
function checkByClock({ step }, records, results) {
  const { size, slide } = step.window;
  const windows = slide === undefined ? results : [...lastFirings(step, results).values()];
  const [least, most] = slide === undefined ? [1, 1] : [Math.floor(size / slide), Math.ceil(size / slide)];
  const upTo = step.trigger === undefined ? most : Infinity;
  const fits = (count, of) => count >= least * of && count <= upTo * of;
  const total = windows.reduce((sum, result) => sum + sizeOf(result), 0);
  const inHowMany = ({ id }) => windows.filter(({ of }) => of.includes(id)).length;
  const right =
    fits(total, records.length) && (step.fn === 'count' || records.every((record) => fits(inHowMany(record), 1)));
  // A window that waits for a further firing at the end of input never gets its last one.
  insist(
    right || step.trigger !== undefined,
    'accounted for',
    () => `${step.name} has ${total} for ${records.length} records`,
  );
}

export function checkWindows(io) {
  const { step, all, out, late } = io;
  const keyOf = step.all ? () => 'all' : keySelector(step);
  insist(new Set(late[0]).size === late[0].length, 'accounted for', () => `${step.name} repeats a late record`);
  const taken = all.filter(({ id }) => !late[0].includes(id));
  const check = step.window.processing ? checkByClock : step.window.gap ? checkSessions : checkSliding;
  for (const key of new Set([...taken.map(keyOf), ...out.map((result) => result.key)])) {
    check(
      io,
      taken.filter((record) => keyOf(record) === key),
      out.filter((result) => result.key === key),
    );
  }
}
