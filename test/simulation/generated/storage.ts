/** What a stage may keep in the store: a small multiple of what the job still needs, and nothing for an empty key. */

import { keySelector } from './build.js';
import { nameIn } from './editions.js';
import { inEventWindows } from './facts.js';
import { groupBy } from './model.js';
import { unpoisoned } from './poison.js';

const MULTIPLE = 4;
const BYTES_PER_KEY = 200;

/** From the changelog, since the store may have been rolled back behind a task that has ended. */
function rowsOf(sim, stage) {
  const changelog = sim.log.topics.get(sim.layout().stages[stage]?.live.changelog.name);
  return (changelog?.partitions ?? []).flatMap(({ records }) => {
    const last = new Map(
      records.filter(({ fate }) => fate.state === 'committed').map((row) => [String(row.key()), row]),
    );
    return [...last]
      .filter(([id, { start }]) => start >= 0 && id !== 'c' && id !== 'b')
      .map(([id, { bytes }]) => [id, bytes]);
  });
}

/** How many keys can hold anything, and roughly how many bytes. */
function liveState(step, records, ended) {
  const groups = [...groupBy(records, step.all ? () => 0 : keySelector(step)).values()];
  const bytes = JSON.stringify(records).length;
  if (step.op === 'match') {
    const waiting = step.ttl === '2s' ? groups : groups.filter(({ length }) => length % 2 === 1);
    return { keys: waiting.length, bytes: 0 };
  }
  if (ended && (step.op === 'delay' || step.op === 'intervalJoin' || inEventWindows(step)))
    return { keys: 0, bytes: 0 };
  const copies = { dictionary: 4, count: 1 }[step.fn] ?? 1;
  // A trigger of its own has state and timers in every window.
  const windows =
    step.trigger || !(step.window?.size > 8 * step.window?.slide) ? step.window?.size / step.window?.slide || 1 : 1;
  const folded =
    step.window?.size > 8 * step.window?.slide && records.length > step.window.size / step.window.slide ? 40 : 1;
  const each = (step.padding ?? 0) * records.length + (step.blob ?? 0) * groups.length;
  return { keys: groups.length, bytes: bytes * copies * windows * folded + each };
}

/** Says what is stored beyond that, or returns undefined. */
export function excessOf(job, { sim, outputOf, edition }, ended) {
  for (const step of job.steps) {
    const rows = rowsOf(sim, nameIn(edition, step.name));
    const records = step.inputs.flat().flatMap(outputOf);
    const live = liveState(step, step.op === 'match' ? unpoisoned(step, records) : records, ended);
    const keys = rows.filter(([id]) => /^k/i.test(id)).length;
    const bytes = rows.reduce((sum, [id, value]) => sum + id.length + value.length, 0);
    if (keys > live.keys) return `${step.name} stores ${keys} keys, of which ${live.keys} are live`;
    if (bytes > MULTIPLE * (live.bytes + BYTES_PER_KEY * live.keys))
      return `${step.name} stores ${bytes} bytes for ${live.bytes} in ${live.keys} live keys: ${rows.map(([id]) => id).slice(0, 5)}`;
  }
}
