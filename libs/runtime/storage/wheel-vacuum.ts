/**
 * A timer that is deleted leaves its entry in the wheel's pages until its time comes, which may be months away. When most
 * entries are like that, this goes through the pages a batch at a time and writes them again without.
 */
import type { KeyedState } from '../../state/keyed-state.js';
import { afterLetter } from '../../state/row.js';
import type { Domain } from '../../state/timer-table.js';
import type { WheelEntry, WheelPage } from '../../state/wheel-page.js';
import type { KeyId } from '../../values/key.js';
import type { Committer } from './committer.js';
import type { StateLoader } from './state-loader.js';
import type { TaskRows } from './task-rows.js';

/** Entries that are soon due go by themselves, so there is no hurry. */
const INTERVAL_MS = 10_000;
const PAGES_PER_BATCH = 16;

interface Round {
  readonly domain: Domain;
  /** The last page id that has been dealt with. */
  after: string;
  /** The pages that this round has made, which it need not look at. */
  readonly made: Set<string>;
  /** The keys that have been kept for each time, so that a timer which was set many times keeps one entry. */
  kept: Map<number, Set<KeyId>>;
  /** The wheel's count of entries taken when `kept` was begun. One that has been taken since stands for no other. */
  taken: number;
}

export interface VacuumNeeds {
  readonly rows: Pick<TaskRows, 'range' | 'readAll'>;
  readonly committer: Pick<Committer, 'begun' | 'settled'>;
  readonly loader: Pick<StateLoader, 'keys'>;
}

export class WheelVacuum {
  /** How many batches have changed something. */
  steps = 0;
  readonly #needs: VacuumNeeds;
  readonly #keyed: KeyedState;
  #round: Round | undefined;
  #nextAt: number;
  /** The domains that have had their round since the last rest. */
  readonly #done = new Set<Domain>();

  constructor(needs: VacuumNeeds, keyed: KeyedState, now: number) {
    this.#needs = needs;
    this.#keyed = keyed;
    this.#nextAt = now + INTERVAL_MS;
  }

  get deadline(): number {
    return this.#round !== undefined || this.#done.size > 0 || this.#untidy() !== undefined ? this.#nextAt : Infinity;
  }

  /** Does one batch, if any is due. The task must do nothing else meanwhile. */
  step(now: number, atOnce = false): Promise<void> | undefined {
    if (now < this.#nextAt && !atOnce) return undefined;
    const domain = this.#round?.domain ?? this.#untidy();
    if (domain === undefined) {
      this.#nextAt = now + INTERVAL_MS;
      if (!atOnce) this.#done.clear();
      return undefined;
    }
    const { letter, taken } = this.#keyed.wheels[domain];
    this.#round ??= { domain, after: letter, made: new Set(), kept: new Map(), taken };
    return this.#batch(this.#round);
  }

  #untidy(): Domain | undefined {
    const { wheels, totals } = this.#keyed;
    const at = wheels.findIndex(
      (wheel, domain) => !this.#done.has(domain as Domain) && wheel.isMostlyStale(totals.timers),
    );
    return at < 0 ? undefined : (at as Domain);
  }

  async #batch(round: Round): Promise<void> {
    const { rows, committer } = this.#needs;
    const wheel = this.#keyed.wheels[round.domain];
    await committer.settled();
    const ids = await rows.range(round.after, afterLetter(wheel.letter), PAGES_PER_BATCH);
    const pages = wheel.pagesOf(ids.filter((id) => !round.made.has(id)));
    const unloaded = pages.filter((page) => !page.loaded);
    for (const [i, row] of (await rows.readAll(unloaded.map(({ id }) => id))).entries()) unloaded[i].load(row);
    if (round.taken !== wheel.taken) Object.assign(round, { kept: new Map(), taken: wheel.taken });
    for (const time of round.kept.keys()) if (time < pages[0]?.times[0]) round.kept.delete(time);
    const wanted = await this.#wanted(round, pages);
    if (pages.length > 0 && 2 * wanted.length <= pages.reduce((sum, { keys }) => sum + keys.length, 0)) {
      for (const { id } of wheel.replace(pages, wanted, committer.begun + 1)) round.made.add(id);
      this.steps++;
    }
    round.after = ids.at(-1) as string;
    if (ids.length === PAGES_PER_BATCH) return;
    this.#done.add(round.domain);
    this.#round = undefined;
  }

  async #wanted({ domain, kept }: Round, pages: readonly WheelPage[]): Promise<WheelEntry[]> {
    const { cache } = this.#keyed;
    const entries = pages.flatMap(({ keys, times, next }) =>
      keys.slice(next).map((key, i) => ({ key, time: times[next + i] })),
    );
    function* keysFrom(first: number): Iterable<KeyId> {
      for (let i = first; i < entries.length; i++) yield entries[i].key;
    }
    const wanted: WheelEntry[] = [];
    for (const [i, entry] of entries.entries()) {
      if (cache.mustLoad(entry.key)) await this.#needs.loader.keys(keysFrom(i));
      const keys = kept.get(entry.time) ?? new Set();
      if (cache.wake(entry.key, domain) !== entry.time || keys.has(entry.key)) continue;
      kept.set(entry.time, keys.add(entry.key));
      wanted.push(entry);
    }
    return wanted;
  }
}
