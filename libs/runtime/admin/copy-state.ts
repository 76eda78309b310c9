import type { Stage } from '../../plan/plan.js';
import type { Destination, Producer } from '../../ports/log.js';
import { writeKeyElsewhere } from '../../state/key-rows.js';
import type { KeyState } from '../../state/key-state.js';
import { emptyTotals, type KeyedTotals } from '../../state/keyed-state.js';
import { BROADCAST_ROW, keyOfRow, type Row, WHEEL_LETTERS } from '../../state/row.js';
import { TIMER_CELLS, type TimerTable } from '../../state/timer-table.js';
import { type WheelEntry, writePages } from '../../state/wheel-page.js';
import { type KeyId, partitionOf } from '../../values/key.js';
import { type Generation, tasksOf } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { storeName, transactionalId } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { type Checkpoint, checkpointRow, readCheckpoint } from '../storage/checkpoint.js';
import { restore } from '../storage/restore.js';
import type { TaskRows } from '../storage/task-rows.js';
import { sourceCheckpoint, stageCheckpoint } from './first-checkpoint.js';

const COMMIT_BYTES = 4 * 1024 * 1024;

/** Writes the retired tasks' keys or cursors to the next generation's changelog. A second run writes the same rows again. */
export async function copyState(
  site: Site,
  layouts: LayoutStore,
  stage: Stage,
  progress: (message: string) => void,
): Promise<void> {
  const { live, next } = layouts.current.stages[stage.name] as { live: Generation; next: Generation };
  const producers = await Promise.all(
    tasksOf(stage.name, next).map((task) => site.log.fence(transactionalId(site.app, task))),
  );
  // If the new tasks have started, their changelog is theirs. If they start later, they fence these producers.
  if ((await layouts.refresh()).stages[stage.name].next?.number !== next.number) return;
  const run = site.uniqueId();
  const heirs = await Promise.all(
    producers.map(async (producer, p) => new Heir(producer, (await producer.open(next.changelog.name))[p], run)),
  );
  const checkpoints: Checkpoint[] = [];
  for (const task of tasksOf(stage.name, live)) {
    const rows = await restore(
      site,
      site.store.task(storeName(site.app, layouts.current.instance, task)),
      live.changelog.name,
      task.partition,
    );
    const checkpoint = await readCheckpoint(rows, task.partition);
    if (checkpoint?.finished === undefined)
      throw new Error(`task ${task.partition} has not committed its last entry yet`);
    checkpoints.push(checkpoint);
    if (task.partition === 0) {
      const [head] = await rows.read([BROADCAST_ROW]);
      for (const heir of head === null ? [] : heirs)
        heir.write(await rows.withParts(BROADCAST_ROW, BROADCAST_ROW, head), BROADCAST_ROW);
    }
    for await (const [state, row] of keysOf(rows)) await heirs[partitionOf(state.id, heirs.length)].addKey(state, row);
    progress(
      `Copied task ${task.partition + 1} of ${live.partitions}: ${heirs.reduce((sum, heir) => sum + heir.totals.keys, 0)} keys so far`,
    );
  }
  for (const [task, heir] of heirs.entries())
    await heir.commit(
      stage.source
        ? sourceCheckpoint(checkpoints, (partition) => partition % heirs.length === task)
        : stageCheckpoint(checkpoints, heir.totals),
    );
}

/** Each key once, since the counts in the checkpoint must be exact and a scan can repeat itself. */
async function* keysOf(rows: TaskRows): AsyncIterable<[KeyState, string]> {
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

/** One new task, as its state is written. */
class Heir {
  readonly totals: KeyedTotals = emptyTotals();
  readonly #producer: Producer;
  readonly #changelog: Destination;
  readonly #run: string;
  #wakes: WheelEntry[][] = WHEEL_LETTERS.map(() => []);

  constructor(producer: Producer, changelog: Destination, run: string) {
    this.#producer = producer;
    this.#changelog = changelog;
    this.#run = run;
  }

  write(state: KeyState, head: string): void {
    const rows: Row[] = [];
    writeKeyElsewhere(state, head, rows);
    this.#append(rows);
  }

  async addKey(state: KeyState, head: string): Promise<void> {
    this.write(state, head);
    this.totals.keys++;
    this.totals.bytes += state.storedBytes;
    for (const [domain, cell] of TIMER_CELLS.entries()) {
      const timers = state.table(cell) as TimerTable | undefined;
      this.totals.timers += timers?.size ?? 0;
      if (timers?.wake !== undefined) this.#wakes[domain].push({ time: timers.wake, key: state.id });
    }
    if (this.#producer.pendingBytes > Math.min(COMMIT_BYTES, this.#producer.budget?.bytes ?? Infinity))
      await this.commit();
  }

  /**
   * Pages carry the run in their ids. Those of a run that was killed stay, as stale entries that go when their time
   * comes.
   */
  async commit(checkpoint?: Checkpoint): Promise<void> {
    const rows: Row[] = [];
    for (const [domain, wheel] of this.totals.wheels.entries()) {
      const name = (): string => `${this.#run}-${wheel.made++}`;
      wheel.entries = (wheel.entries ?? 0) + this.#wakes[domain].length;
      writePages(this.#wakes[domain], { letter: WHEEL_LETTERS[domain], commit: 0, name }, rows);
    }
    this.#wakes = WHEEL_LETTERS.map(() => []);
    this.#append(checkpoint === undefined ? rows : [...rows, checkpointRow(checkpoint)]);
    await this.#producer.commit();
  }

  #append(rows: readonly Row[]): void {
    for (const { id, value } of rows) this.#changelog.append(id, value, Number.NaN);
  }
}
