/**
 * Small keys as the bytes of their head rows. A key as objects takes five times the memory, a miss of the processor's cache
 * for each object, and the garbage collector's time. Reading and writing its row at each use costs less than that.
 *
 * An entry is the words of `Word`, the key's id as a value, and its row without the checksum. One with no row is for a key
 * that holds nothing. An entry is changed in place while it fits.
 */
import { copyWords } from '../values/byte-writer.js';
import type { KeyId } from '../values/key.js';
import { sealBriefly } from '../values/sealed.js';
import type { ValueReader } from '../values/value-reader.js';
import { ValueWriter } from '../values/value-writer.js';
import { readSmallKey, wakeOfSmallKey, writeSmallKey } from './key-rows.js';
import { KeyState } from './key-state.js';
import { NOWHERE, PlaceIndex } from './place-index.js';
import { SLAB_BYTES, type Slab, Slabs, wordOf } from './slabs.js';
import type { Domain } from './timer-table.js';

const Word = {
  /** 0 once the entry is dead. */
  hash: 0,
  /** As in `KeyState`. */
  commit: 1,
  dirtyAt: 2,
  /** When it was last used, or 0. The lowest bit says that it has been used again since it last moved. */
  usedAt: 3,
  /** The entry's words, and above them the bytes of the key's row in the store. */
  sizes: 4,
  /** The bytes of the id, and above them those of the row. */
  lengths: 5,
  content: 6,
} as const;

const MAX_CONTENT_BYTES = 4096;
const INDEX_BYTES_PER_KEY = 16;
/** Slabs are emptied once they have this many times what is in use. */
const MAX_SPREAD = 1.5;
const SPARE_SLABS = 4;

const low = (word: number): number => word & 0xffff;
const high = (word: number): number => word >>> 16;

const writer = new ValueWriter(2 * MAX_CONTENT_BYTES);

export class PackedKeys {
  /** The words of the entries that have changed. */
  dirtyWords = 0;
  /** The last commit that the store is known to have. */
  applied = 0;
  readonly #slabs = new Slabs();
  readonly #index = new PlaceIndex();
  #dirty: number[] = [];
  /** The words of the entries that have a row. */
  #heldWords = 0;
  #time = 0;
  #tidiedAt = 0;

  get size(): number {
    return this.#index.size;
  }

  get dirtyKeys(): number {
    return this.#dirty.length;
  }

  get bytes(): number {
    return this.#slabs.count * SLAB_BYTES + this.size * INDEX_BYTES_PER_KEY;
  }

  find(id: KeyId, hash: number): number {
    let place = this.#index.find(hash);
    while (place !== NOWHERE && this.#reader(place).value() !== id) place = this.#index.find(hash, place);
    return place;
  }

  /** Notes a use of any key, and returns how many there have been since that of the one at `place`. */
  use(place: number): number {
    const now = (this.#time + 2) | 0;
    this.#time = now;
    if (place === NOWHERE) return Infinity;
    const { words } = this.#slabs.at(place);
    const before = words[wordOf(place) + Word.usedAt];
    words[wordOf(place) + Word.usedAt] = before === 0 ? now : now | 1;
    return before === 0 ? Infinity : (now - before) >>> 1;
  }

  unpack(place: number, id: KeyId): KeyState {
    const { words } = this.#slabs.at(place);
    const at = wordOf(place);
    const state = new KeyState(id);
    if (high(words[at + Word.lengths]) > 0) readSmallKey(this.#rowReader(place), state);
    state.commit = words[at + Word.commit];
    state.headBytes = high(words[at + Word.sizes]);
    return state;
  }

  isDirty(place: number): boolean {
    return this.#word(place, Word.dirtyAt) >= 0;
  }

  wake(place: number, domain: Domain): number | undefined {
    return high(this.#word(place, Word.lengths)) > 0 ? wakeOfSmallKey(this.#rowReader(place), domain) : undefined;
  }

  /** Puts `state` in the place of its entry, if it has one. Returns false, changing nothing, unless it is small. */
  pack(state: KeyState, hash: number, former: number, isDirty: boolean): boolean {
    if (state.history !== undefined) return false;
    writer.restart();
    writer.value(state.id);
    const idBytes = writer.length;
    if ((state.count > 0 && !writeSmallKey(state, writer)) || writer.length > MAX_CONTENT_BYTES) return false;
    const place = this.#write(former, hash, idBytes, state.headBytes);
    const { words } = this.#slabs.at(place);
    words[wordOf(place) + Word.commit] = state.commit;
    words[wordOf(place) + Word.usedAt] ||= this.#time;
    if (isDirty) this.#markDirty(place);
    if (this.#slabs.count !== this.#tidiedAt) this.#tidy();
    return true;
  }

  /** Takes in a head row that has no parts, or else notes that the store has none. Returns false if it is too large. */
  admit(id: KeyId, hash: number, head: Buffer | null): boolean {
    writer.restart();
    writer.value(id);
    const idBytes = writer.length;
    if (idBytes + (head?.length ?? 0) > MAX_CONTENT_BYTES) return false;
    if (head !== null) writer.raw(head).length -= 4;
    this.#write(NOWHERE, hash, idBytes, head?.length ?? 0);
    return true;
  }

  remove(place: number): void {
    this.#index.delete(this.#word(place, Word.hash), place);
    this.#retire(place);
    this.#slabs.at(place).words[wordOf(place) + Word.hash] = 0;
  }

  /** Hands on each changed key's row, which is valid only during the call, and the bytes of the one before. */
  flush(commit: number, write: (id: KeyId, row: Buffer | null, formerBytes: number) => void): void {
    for (const place of this.#dirty) {
      const { words } = this.#slabs.at(place);
      const at = wordOf(place);
      const reader = this.#reader(place);
      const id = reader.value() as KeyId;
      const length = high(words[at + Word.lengths]);
      const row = length === 0 ? null : sealBriefly(reader.view, reader.at, length);
      write(id, row, high(words[at + Word.sizes]));
      words[at + Word.sizes] = low(words[at + Word.sizes]) | ((row?.length ?? 0) << 16);
      words[at + Word.commit] = commit;
      words[at + Word.dirtyAt] = -1;
    }
    this.#dirty = [];
    this.dirtyWords = 0;
  }

  /** Evicts the oldest keys that the store has, giving those in use a second chance. `evicted` hears of those with rows. */
  shrink(budget: number, evicted: (hash: number) => void): void {
    for (let left = 2 * this.#slabs.count; left > 0 && this.bytes > budget; left--)
      this.#slabs.freeOldest((slab) => this.#empty(slab, evicted));
  }

  /** For each slab that is added, up to two are emptied of their dead entries. */
  #tidy(): void {
    const most = (MAX_SPREAD * 4 * this.#heldWords) / SLAB_BYTES + SPARE_SLABS;
    for (let left = 2; left > 0 && this.#slabs.count > most; left--)
      this.#slabs.freeOldest((slab) => this.#empty(slab, undefined));
    this.#tidiedAt = this.#slabs.count;
  }

  #empty({ words, start, used }: Slab, evicted: ((hash: number) => void) | undefined): void {
    for (let at = 0; at < used; at += low(words[at + Word.sizes])) {
      const hash = words[at + Word.hash];
      if (hash === 0) continue;
      const hasRow = high(words[at + Word.lengths]) > 0;
      const isPinned = words[at + Word.dirtyAt] >= 0 || words[at + Word.commit] > this.applied;
      if (isPinned || (hasRow && (evicted === undefined || words[at + Word.usedAt] & 1))) {
        if (evicted !== undefined) words[at + Word.usedAt] &= ~1;
        this.#move(words, at, start + at);
      } else {
        if (hasRow) evicted?.(hash);
        this.remove(start + at);
      }
    }
  }

  #move(words: Int32Array, at: number, from: number): void {
    const size = low(words[at + Word.sizes]);
    const place = this.#slabs.allot(size);
    const target = this.#slabs.at(place).words;
    for (let n = 0, to = wordOf(place); n < size; n++) target[to + n] = words[at + n];
    this.#index.move(words[at + Word.hash], from, place);
    if (words[at + Word.dirtyAt] >= 0) this.#dirty[words[at + Word.dirtyAt]] = place;
  }

  /** Makes an unchanged entry of what the writer has. */
  #write(former: number, hash: number, idBytes: number, storedBytes: number): number {
    const needed = Word.content + ((writer.length + 3) >> 2);
    const usedAt = former === NOWHERE ? 0 : this.#word(former, Word.usedAt);
    let size = former === NOWHERE ? 0 : low(this.#word(former, Word.sizes));
    let place = former;
    if (former !== NOWHERE) this.#retire(former);
    if (size < needed) {
      size = needed;
      place = this.#slabs.allot(size);
      if (former === NOWHERE) this.#index.add(hash, place);
      else {
        this.#index.move(hash, former, place);
        this.#slabs.at(former).words[wordOf(former) + Word.hash] = 0;
      }
    }
    const { words, reader } = this.#slabs.at(place);
    const at = wordOf(place);
    words[at + Word.hash] = hash;
    words[at + Word.commit] = 0;
    words[at + Word.dirtyAt] = -1;
    words[at + Word.usedAt] = usedAt;
    words[at + Word.sizes] = size | (storedBytes << 16);
    words[at + Word.lengths] = idBytes | ((writer.length - idBytes) << 16);
    writer.reserve(4);
    copyWords(writer.view, 0, reader.view, 4 * (at + Word.content), writer.length);
    if (writer.length > idBytes) this.#heldWords += size;
    return place;
  }

  #markDirty(place: number): void {
    const { words } = this.#slabs.at(place);
    words[wordOf(place) + Word.dirtyAt] = this.#dirty.push(place) - 1;
    this.dirtyWords += low(words[wordOf(place) + Word.sizes]);
  }

  /** Takes the entry out of all counts. */
  #retire(place: number): void {
    const size = low(this.#word(place, Word.sizes));
    const dirtyAt = this.#word(place, Word.dirtyAt);
    if (high(this.#word(place, Word.lengths)) > 0) this.#heldWords -= size;
    if (dirtyAt < 0) return;
    this.dirtyWords -= size;
    const last = this.#dirty.pop() as number;
    if (last === place) return;
    this.#dirty[dirtyAt] = last;
    this.#slabs.at(last).words[wordOf(last) + Word.dirtyAt] = dirtyAt;
  }

  #word(place: number, word: number): number {
    return this.#slabs.at(place).words[wordOf(place) + word];
  }

  #reader(place: number): ValueReader {
    return this.#slabs.at(place).reader.restart(4 * (wordOf(place) + Word.content));
  }

  #rowReader(place: number): ValueReader {
    const reader = this.#reader(place);
    reader.at += low(this.#word(place, Word.lengths));
    return reader;
  }
}
