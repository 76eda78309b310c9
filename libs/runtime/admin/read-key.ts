import type { StateSpecs } from '../../api/state.js';
import { JobError } from '../../errors/job-error.js';
import type { Stage } from '../../plan/plan.js';
import { Items } from '../../state/items.js';
import { StoredKey } from '../../state/key-rows.js';
import { KeyState } from '../../state/key-state.js';
import { keyRow, partRow } from '../../state/row.js';
import { Table } from '../../state/table.js';
import { Domain, TIMER_CELLS } from '../../state/timer-table.js';
import { type Key, type KeyId, keyId, keyOf, partitionOf } from '../../values/key.js';
import type { Layout } from '../layout/layout.js';
import { storeName } from '../layout/names.js';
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

/** Reads the store without fencing, so a running task is not disturbed. */
export async function readKey(site: Site, layout: Layout, stage: Stage, key: Key | undefined): Promise<KeySnapshot> {
  const letter = keyLetterOf(stage);
  if (letter === undefined) throw new JobError(`Stage ${stage.name} keeps no keyed state.`);
  const id = keyId(stage.single ? 0 : key);
  const { number: generation, partitions } = layout.stages[stage.name].live;
  const store = site.store.task(
    storeName(site.app, layout.instance, { stage: stage.name, generation, partition: partitionOf(id, partitions) }),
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
    if (found[0] === null) return describe(new KeyState(id), stage, site.clock.now());
    const stored = new StoredKey(id, found[0]);
    if (stored.parts === parts && !found.includes(null)) {
      for (const part of found.slice(1)) stored.addPart(part as Buffer);
      return describe(stored.finish(), stage, site.clock.now());
    }
    parts = stored.parts;
  }
}

function describe(key: KeyState, stage: Stage, now: number): KeySnapshot {
  const specs = (stage.root.node.spec as { state?: StateSpecs }).state ?? {};
  const times = (domain: Domain): number[] =>
    ((key.table(TIMER_CELLS[domain])?.ids() ?? []) as number[]).sort((a, b) => a - b);
  const state = (key.ids() as string[]).flatMap((cell): [string, unknown][] => {
    const name = cell.replace(/#\d+/, '');
    const shown = TIMER_CELLS.includes(cell) ? undefined : show(key.get(cell), specs[name]?.ttl, now);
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
