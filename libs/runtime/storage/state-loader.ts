import { partsOf, StoredKey } from '../../state/key-rows.js';
import { KeyState } from '../../state/key-state.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { afterLetter, keyRow } from '../../state/row.js';
import type { TimerWheel } from '../../state/timer-wheel.js';
import type { KeyId } from '../../values/key.js';
import type { Committer } from './committer.js';
import type { TaskRows } from './task-rows.js';

export interface LoaderNeeds {
  readonly rows: TaskRows;
  readonly committer: Pick<Committer, 'applied' | 'settled'>;
  readonly stats: { cacheMisses: number };
  /** Keys loaded in one round trip. */
  readonly loadKeys: number;
  cacheBytes(): number;
}

/** Fetches what the cache and the wheels lack, many keys at a time. The task does nothing else meanwhile. */
export class StateLoader {
  readonly #needs: LoaderNeeds;
  readonly #keyed: KeyedState;

  constructor(needs: LoaderNeeds, keyed: KeyedState) {
    this.#needs = needs;
    this.#keyed = keyed;
  }

  /** Loads the first of `upcoming`, and as many of the rest as one round trip takes. */
  async keys(upcoming: Iterable<KeyId>): Promise<void> {
    const { rows, stats, loadKeys } = this.#needs;
    const { cache } = this.#keyed;
    this.trim();
    const missing = new Set<KeyId>();
    for (const id of upcoming) {
      if (cache.mustLoad(id) && missing.add(id).size >= loadKeys) break;
    }
    stats.cacheMisses += missing.size;
    const ids = [...missing];
    const names = ids.map((id) => keyRow(cache.letter, id));
    const heads = await rows.read(names);
    let partBytes = 0;
    for (let i = 0; i < ids.length; i++) {
      const head = heads[i];
      if ((head === null || partsOf(head) === 0) && cache.admitRow(ids[i], head)) continue;
      const stored = head === null ? undefined : new StoredKey(ids[i], head);
      if (stored === undefined) cache.admit(new KeyState(ids[i]));
      else if (stored.parts === 0) cache.admit(stored.finish());
      // Large keys are loaded ahead only while they fit, since a batch of them could be any size.
      else if (partBytes <= this.#needs.cacheBytes() / 4) {
        const state = await rows.finishKey(stored, names[i]);
        partBytes += state.storedBytes;
        cache.admit(state);
      }
    }
  }

  /** Loads whatever stands between the wheel and its next timer. */
  async timers(wheel: TimerWheel): Promise<void> {
    const { rows, committer } = this.#needs;
    if (wheel.needsIndex) {
      await committer.settled();
      wheel.extend(await rows.range(wheel.horizon as string, afterLetter(wheel.letter), wheel.indexStep));
    } else if (wheel.key === undefined) {
      const pages = wheel.nearPages().filter((page) => !page.loaded);
      const values = await rows.readAll(pages.map((page) => page.id));
      for (const [i, page] of pages.entries()) page.load(values[i]);
    } else {
      await this.keys(upcomingKeys(wheel, wheel.key, this.#needs.loadKeys));
    }
  }

  trim(): void {
    this.#keyed.cache.trim(this.#needs.committer.applied, this.#needs.cacheBytes());
  }
}

/** The keys of the earliest entries in the near pages, so that what is loaded is what fires next. */
function* upcomingKeys(wheel: TimerWheel, next: KeyId, wanted: number): Iterable<KeyId> {
  yield next;
  const pages = wheel.nearPages().filter((page) => page.loaded);
  const lastTimes = pages.map((page) => page.times[page.times.length - 1]).sort((a, b) => a - b);
  const until =
    lastTimes[Math.min(lastTimes.length - 1, Math.floor((wanted * pages.length) / Math.max(1, entriesIn(pages))))];
  for (const page of pages) {
    // Among equal times one page fires whole, and which comes after it cannot be told.
    const due = (time: number): boolean => time < until || (time === until && page === pages[0]);
    for (let i = page.next; i < page.keys.length && due(page.times[i]); i++) yield page.keys[i];
  }
}

function entriesIn(pages: readonly { keys: readonly unknown[]; next: number }[]): number {
  return pages.reduce((sum, page) => sum + page.keys.length - page.next, 0);
}
