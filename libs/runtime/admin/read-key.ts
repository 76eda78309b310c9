import type { StateSpecs } from '../../api/state.js';
import { JobError } from '../../errors/job-error.js';
import type { Stage } from '../../plan/plan.js';
import { Items } from '../../state/items.js';
import { StoredKey } from '../../state/key-rows.js';
import { KeyState } from '../../state/key-state.js';
import { type KeyLetter, keyRow, partRow } from '../../state/row.js';
import { Table } from '../../state/table.js';
import { Domain, SWEEP, TIMER_CELLS } from '../../state/timer-table.js';
import { type Key, type KeyId, keyId, keyOf, partitionOf } from '../../values/key.js';
import type { Layout } from '../layout/layout.js';
import { viewOf } from '../layout/layout.js';
import type { Site } from '../layout/site.js';
import { keyLetterOf } from '../task/head.js';

/** One key's state as it was last committed. */
export interface KeySnapshot {
  /**
   * By name: a value, an array for a list, or a Map. What an operator keeps for itself has a name that starts with `@`,
   * and a shape that may change.
   */
  state: Record<string, unknown>;
  /** The times of its pending event-time timers, earliest first. */
  eventTimers: number[];
  /** The same for processing time. */
  processingTimers: number[];
}

export function idIn(stage: Stage, key: Key | undefined): KeyId {
  if (keyLetterOf(stage) === undefined) throw new JobError(`Stage ${stage.name} keeps no keyed state.`);
  return keyId(stage.single ? 0 : key);
}

/** Reads the store without fencing, so a running task is not disturbed. */
export async function readKey(site: Site, layout: Layout, stage: Stage, key: Key | undefined): Promise<KeySnapshot> {
  const [letter, id] = [keyLetterOf(stage) as KeyLetter, idIn(stage, key)];
  if (layout.stages[stage.name] === undefined) throw new JobError(`App ${site.app} has no stage ${stage.name} yet.`);
  const { number: generation, partitions } = layout.stages[stage.name].live;
  const store = site.store.task(
    viewOf(site.app, layout, { stage: stage.name, generation, partition: partitionOf(id, partitions) }),
  );
  const head = keyRow(letter, id);
  // The head says how many parts there are, and the two must come from one read.
  for (let parts = 0; ; ) {
    const { mark, found } = await store.read([
      head,
      ...Array.from({ length: parts }, (_, part) => partRow(head, part)),
    ]);
    if (mark === undefined)
      throw new JobError(`Redis has no state for this task of ${stage.name}. Start the stage, and it will be rebuilt.`);
    if (found[0] === null) return describeKey(new KeyState(id), stage, site.clock.now());
    const stored = new StoredKey(id, found[0]);
    if (stored.parts === parts && !found.includes(null)) {
      for (const part of found.slice(1)) stored.addPart(part as Buffer);
      return describeKey(stored.finish(), stage, site.clock.now());
    }
    parts = stored.parts;
  }
}

export function describeKey(key: KeyState, stage: Stage, now: number): KeySnapshot {
  const specs = (stage.root.node.spec as { state?: StateSpecs }).state ?? {};
  const times = (domain: Domain): number[] =>
    ((key.table(TIMER_CELLS[domain])?.ids() ?? []) as number[])
      .filter((time) => time !== key.get(SWEEP))
      .sort((a, b) => a - b);
  const state = (key.ids() as string[]).flatMap((cell): [string, unknown][] => {
    const name = cell.replace(/#\d+/, '');
    const { ttl, timeDomain } = specs[name] ?? {};
    // Whether it has expired in event time depends on the record that asks, so it shows until it is swept.
    const shown =
      TIMER_CELLS.includes(cell) || cell === SWEEP
        ? undefined
        : show(key.get(cell), ttl, timeDomain === 'event' ? -Infinity : now);
    return shown === undefined ? [] : [[name, shown]];
  });
  return {
    state: Object.fromEntries(state),
    eventTimers: times(Domain.event),
    processingTimers: times(Domain.processing),
  };
}

function show(held: unknown, ttl: number | undefined, now: number): unknown {
  if (held instanceof Items)
    return held.toArray().flatMap((item) => (isLive(item, ttl, now) ? [show(item, ttl, now)] : []));
  if (held instanceof Table) {
    const entries = held.ids().map((id: KeyId): [Key, unknown] => [keyOf(id), show(held.get(id), ttl, now)]);
    return new Map(entries.filter(([, value]) => value !== undefined));
  }
  if (ttl === undefined) return held;
  return isLive(held, ttl, now) ? (held as unknown[])[0] : undefined;
}

function isLive(stored: unknown, ttl: number | undefined, now: number): boolean {
  return ttl === undefined || (stored as [unknown, number])[1] + ttl > now;
}
