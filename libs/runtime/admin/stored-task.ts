/** A task's rows, for a command that reads them while no worker writes them. */
import type { KeyState } from '../../state/key-state.js';
import { BROADCAST_ROW, keyOfRow } from '../../state/row.js';
import { type KeyId, partitionOf } from '../../values/key.js';
import { type Generation, generationOf, type Layout, viewOf } from '../layout/layout.js';
import type { TaskId } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { restore } from '../storage/restore.js';
import type { TaskRows } from '../storage/task-rows.js';

/** Brings the view up to the end of the changelog first. */
export function rowsOf(site: Site, layout: Layout, task: TaskId): Promise<TaskRows> {
  const { changelog } = generationOf(layout, task) as Generation;
  return restore(site, site.store.task(viewOf(site.app, layout, task)), changelog.name, task.partition);
}

export async function broadcastOf(rows: TaskRows): Promise<KeyState> {
  return rows.withParts(BROADCAST_ROW, BROADCAST_ROW, (await rows.read([BROADCAST_ROW]))[0]);
}

/** Each key once, since the counts in the checkpoint must be exact and a scan can repeat itself. */
export async function* keysOf(rows: TaskRows): AsyncIterable<[KeyState, string]> {
  // Several sets, since one holds at most 2^24 entries.
  const seen = Array.from({ length: 64 }, () => new Set<string>());
  const isNew = (id: string): boolean => {
    const set = seen[partitionOf(id, seen.length)];
    return set.size < set.add(id).size;
  };
  let cursor = '0';
  do {
    const page = await rows.scan(cursor);
    const ids = page.ids.filter((id) => keyOfRow(id) !== undefined && isNew(id));
    for (const [i, head] of (await rows.readAll(ids)).entries())
      yield [await rows.withParts(keyOfRow(ids[i]) as KeyId, ids[i], head), ids[i]];
    cursor = page.cursor;
  } while (cursor !== '0');
}
