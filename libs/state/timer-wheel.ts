import { TimeHeap } from '../time/time-heap.js';
import type { KeyId } from '../values/key.js';
import type { KeyState } from './key-state.js';
import type { Row, RowSink } from './row.js';
import { firstTimeOf, type WheelEntry, WheelPage, writePages } from './wheel-page.js';

export interface WheelLimits {
  /** Pages whose ids are kept in memory. */
  knownPages: number;
  /** Pages whose entries are kept in memory. */
  loadedPages: number;
}

/** The part of the checkpoint that describes a wheel. */
export interface WheelTotals {
  /** How many pages were ever made, which names the next. */
  made: number;
  /** How many entries its pages have. Version 1 does not count them, so this may be too low. */
  entries?: number;
}

/** A key that is open is given as its state, which spares a lookup. */
type Woken = KeyState | KeyId;

function idOf(key: Woken): KeyId {
  return typeof key === 'object' ? key.id : key;
}

/**
 * An index of keys by wake time, in one domain. Entries added since the last commit are in a heap, and
 * a commit turns those still wanted into pages. Only the near pages are in memory. An entry may be
 * stale, which is harmless because the key's own row decides whether a timer fires.
 */
export class TimerWheel {
  readonly letter: string;
  readonly totals: WheelTotals;
  /** Every page with an id up to this one is in memory. Undefined means that all are. */
  horizon: string | undefined;
  /** How many entries have been taken since the task started. */
  taken = 0;
  #horizonTime = -Infinity;
  readonly #limits: WheelLimits;
  readonly #fresh = new TimeHeap<Woken>();
  readonly #pages = new TimeHeap<WheelPage>();
  #finished: string[] = [];
  /** The rows of pages that have taken the place of others since the last commit. */
  #replacements: Row[] = [];

  constructor(letter: string, totals: WheelTotals, limits: WheelLimits) {
    this.letter = letter;
    this.totals = totals;
    this.#limits = limits;
    if (totals.made > 0) this.horizon = letter;
  }

  add(time: number, key: Woken): void {
    this.#fresh.push(time, key);
  }

  /** No entry is earlier than this. NaN if there is none, so that no limit reaches it. */
  get time(): number {
    const known = this.#knownTime();
    return this.horizon === undefined || known <= this.#horizonTime ? known : this.#horizonTime;
  }

  /** True when the next entry can be told only after `extend`. */
  get needsIndex(): boolean {
    return this.horizon !== undefined && !(this.#knownTime() <= this.#horizonTime);
  }

  /** The next entry's key, or undefined if the store has to be read first. */
  get key(): KeyId | undefined {
    if (this.needsIndex) return undefined;
    if (this.#freshIsNext()) return idOf(this.#fresh.top);
    const page = this.#pages.top;
    return page.loaded ? page.keys[page.next] : undefined;
  }

  /** The open key that the next entry was added for, if that was since the last commit. */
  get state(): KeyState | undefined {
    return this.#freshIsNext() && typeof this.#fresh.top === 'object' ? this.#fresh.top : undefined;
  }

  pop(): void {
    this.taken++;
    if (this.#freshIsNext()) {
      this.#fresh.pop();
      return;
    }
    const page = this.#pages.top;
    if (++page.next < page.keys.length) {
      this.#pages.replaceTop(page.times[page.next], page);
    } else {
      this.#pages.pop();
      this.#finish(page);
    }
  }

  /** The pages that fire soonest, roughly in order and always starting with the very next. */
  nearPages(): WheelPage[] {
    return this.#pages.items.slice(0, Math.ceil(this.#limits.loadedPages / 4));
  }

  get indexStep(): number {
    return Math.ceil(this.#limits.knownPages / 2);
  }

  /** Takes the next `indexStep` page ids after the horizon, from a store that has every commit. */
  extend(ids: readonly string[]): void {
    const known = new Set([...this.#finished, ...this.#pages.items.map((page) => page.id)]);
    for (const id of ids) if (!known.has(id)) this.#pages.push(firstTimeOf(id), new WheelPage(id, 0));
    this.#setHorizon(ids.length < this.indexStep ? undefined : ids.at(-1));
  }

  flush(commit: number, isWanted: (time: number, key: Woken) => boolean, rows: RowSink): void {
    for (const row of this.#replacements) rows.push(row);
    this.#replacements = [];
    for (const id of this.#finished) rows.push({ id, value: null });
    const { times, items } = this.#fresh.drain();
    const entries: WheelEntry[] = [];
    for (let i = 0; i < times.length; i++)
      if (isWanted(times[i], items[i])) entries.push({ time: times[i], key: idOf(items[i]) });
    this.#write(entries, commit, rows);
    this.#finished = [];
  }

  /** Whether its pages have far more entries than the task has `timers`. */
  isMostlyStale(timers: number): boolean {
    return timers === 0 ? this.#pages.size > 0 || this.horizon !== undefined : (this.totals.entries ?? 0) > 3 * timers;
  }

  /** The pages that the store has under `ids`, less those that are done with. */
  pagesOf(ids: readonly string[]): WheelPage[] {
    const known = new Map(this.#pages.items.map((page) => [page.id, page]));
    const finished = new Set(this.#finished);
    return ids.filter((id) => !finished.has(id)).map((id) => known.get(id) ?? new WheelPage(id, 0));
  }

  /** Puts `entries` in the place of loaded `pages`, in the commit with that number. Returns the new pages. */
  replace(pages: readonly WheelPage[], entries: WheelEntry[], commit: number): WheelPage[] {
    const { times, items } = this.#pages.drain();
    for (const [i, page] of items.entries()) if (!pages.includes(page)) this.#pages.push(times[i], page);
    for (const page of pages) this.#finish(page);
    return this.#write(entries, commit, this.#replacements);
  }

  /** Lets go of the far pages that the store has. */
  trim(appliedCommit: number): void {
    const { knownPages, loadedPages } = this.#limits;
    if (this.#pages.size <= loadedPages) return;
    const canGo = (page: WheelPage): boolean => page.next === 0 && page.commit <= appliedCommit;
    const pages = this.#pages.drain().items.sort((a, b) => (a.id < b.id ? -1 : 1));
    let kept = pages.length;
    while (kept > knownPages && canGo(pages[kept - 1])) kept--;
    const last = pages[kept - 1].id;
    if (kept < pages.length && (this.horizon === undefined || last < this.horizon)) this.#setHorizon(last);
    for (const [rank, page] of pages.slice(0, kept).entries()) {
      if (rank >= loadedPages && canGo(page)) page.unload();
      this.#pages.push(page.loaded ? page.times[page.next] : firstTimeOf(page.id), page);
    }
  }

  #write(entries: WheelEntry[], commit: number, rows: RowSink): WheelPage[] {
    const name = (): string => (this.totals.made++).toString(36);
    const pages = writePages(entries, { letter: this.letter, commit, name }, rows);
    for (const page of pages) this.#pages.push(page.times[0], page);
    this.totals.entries = (this.totals.entries ?? 0) + entries.length;
    return pages;
  }

  #finish(page: WheelPage): void {
    this.#finished.push(page.id);
    this.totals.entries = Math.max(0, (this.totals.entries ?? 0) - page.keys.length);
  }

  #setHorizon(id: string | undefined): void {
    this.horizon = id;
    if (id !== undefined) this.#horizonTime = firstTimeOf(id);
  }

  #freshIsNext(): boolean {
    return this.#pages.size === 0 || (this.#fresh.size > 0 && this.#fresh.time < this.#pages.time);
  }

  #knownTime(): number {
    if (!this.#freshIsNext()) return this.#pages.time;
    return this.#fresh.size > 0 ? this.#fresh.time : Number.NaN;
  }
}
