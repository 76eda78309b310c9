import type { Destination, Producer } from '../../ports/log.js';
import { writeKeyElsewhere } from '../../state/key-rows.js';
import type { KeyState } from '../../state/key-state.js';
import { emptyTotals, type KeyedTotals } from '../../state/keyed-state.js';
import { BROADCAST_ROW, type Row, WHEEL_LETTERS } from '../../state/row.js';
import { TIMER_CELLS, type TimerTable } from '../../state/timer-table.js';
import { type WheelEntry, writePages } from '../../state/wheel-page.js';
import { partitionOf } from '../../values/key.js';
import { type Checkpoint, checkpointRow } from '../storage/checkpoint.js';

const COMMIT_BYTES = 8 * 1024 * 1024;

interface Heir {
  readonly changelog: Destination;
  readonly totals: KeyedTotals;
  readonly wakes: WheelEntry[][];
}

/** The tasks of a new changelog, as their first state is written. A second run writes the same rows again. */
export class Heirs {
  readonly #producers: readonly Producer[];
  readonly #heirs: readonly Heir[];
  readonly #run: string;

  /** There is a producer for each task, and they may be one. `run` must differ each time. */
  static async open(producers: readonly Producer[], changelog: string, run: string): Promise<Heirs> {
    const opened = new Map([...new Set(producers)].map((producer) => [producer, producer.open(changelog)]));
    const destinations = await Promise.all(producers.map(async (producer, p) => (await opened.get(producer))?.[p]));
    if (destinations.includes(undefined)) throw new Error(`the partitions of ${changelog} are not all there yet`);
    return new Heirs([...opened.keys()], destinations as Destination[], run);
  }

  private constructor(producers: readonly Producer[], changelogs: readonly Destination[], run: string) {
    this.#producers = producers;
    this.#heirs = changelogs.map((changelog) => ({
      changelog,
      totals: emptyTotals(),
      wakes: WHEEL_LETTERS.map(() => []),
    }));
    this.#run = run;
  }

  get keys(): number {
    return this.#heirs.reduce((sum, { totals }) => sum + totals.keys, 0);
  }

  /** True when it is time to `commit`. */
  get full(): boolean {
    let bytes = 0;
    for (const { pendingBytes } of this.#producers) bytes += pendingBytes;
    return bytes > Math.min(COMMIT_BYTES, this.#producers[0].budget?.bytes ?? Infinity);
  }

  /** For one task, or by default for all. */
  setBroadcast(state: KeyState, task?: number): void {
    if (state.count === 0) return;
    for (const heir of task === undefined ? this.#heirs : [this.#heirs[task]]) this.#write(heir, state, BROADCAST_ROW);
  }

  addKey(state: KeyState, head: string): void {
    if (state.count === 0) return;
    const heir = this.#heirs[partitionOf(state.id, this.#heirs.length)];
    this.#write(heir, state, head);
    heir.totals.keys++;
    heir.totals.bytes += state.storedBytes;
    for (const [domain, cell] of TIMER_CELLS.entries()) {
      const timers = state.table(cell) as TimerTable | undefined;
      heir.totals.timers += timers?.size ?? 0;
      if (timers?.wake !== undefined) heir.wakes[domain].push({ time: timers.wake, key: state.id });
    }
  }

  /** The last commit gives each task its checkpoint. */
  async commit(checkpointOf?: (task: number, totals: KeyedTotals) => Checkpoint | undefined): Promise<void> {
    for (const [task, heir] of this.#heirs.entries()) {
      const rows = this.#pagesOf(heir);
      const checkpoint = checkpointOf?.(task, heir.totals);
      append(heir, checkpoint === undefined ? rows : [...rows, checkpointRow(checkpoint)]);
    }
    await Promise.all(this.#producers.map((producer) => producer.commit()));
  }

  /** Pages carry the run in their ids. Those of a run that was killed stay, as stale entries that go in their time. */
  #pagesOf({ totals, wakes }: Heir): Row[] {
    const rows: Row[] = [];
    for (const [domain, wheel] of totals.wheels.entries()) {
      const name = (): string => `${this.#run}-${wheel.made++}`;
      wheel.entries = (wheel.entries ?? 0) + wakes[domain].length;
      writePages(wakes[domain].splice(0), { letter: WHEEL_LETTERS[domain], commit: 0, name }, rows);
    }
    return rows;
  }

  #write(heir: Heir, state: KeyState, head: string): void {
    const rows: Row[] = [];
    writeKeyElsewhere(state, head, rows);
    append(heir, rows);
  }
}

function append({ changelog }: Heir, rows: readonly Row[]): void {
  for (const { id, value } of rows) changelog.append(id, value, Number.NaN);
}
