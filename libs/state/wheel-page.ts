import type { KeyId } from '../values/key.js';
import { beginSealed, seal, unseal } from '../values/sealed.js';
import { ValueWriter } from '../values/value-writer.js';
import type { RowSink } from './row.js';

/** A page stays within one slot, so that firing a moment never needs the pages of distant times. */
const SLOT_MS = 4096;
const MAX_PAGE_ENTRIES = 1000;
const MAX_PAGE_BYTES = 64 * 1024;

export interface WheelEntry {
  readonly time: number;
  readonly key: KeyId;
}

/** One row of the wheel: keys in order of their wake times. Its id sorts by its first time. */
export class WheelPage {
  readonly id: string;
  /** The commit that wrote it, or 0 if it was found in the store. */
  readonly commit: number;
  /** Both are empty while the page is in the store only. */
  times: number[] = [];
  keys: KeyId[] = [];
  next = 0;

  constructor(id: string, commit: number) {
    this.id = id;
    this.commit = commit;
  }

  get loaded(): boolean {
    return this.keys.length > 0;
  }

  load(row: Buffer): void {
    const reader = unseal(row, 'A timer page');
    while (reader.remaining > 0) {
      this.times.push(reader.float64());
      this.keys.push(reader.value() as KeyId);
    }
  }

  unload(): void {
    this.times = [];
    this.keys = [];
  }
}

const writer = new ValueWriter(MAX_PAGE_BYTES);

/** Cuts `entries` into pages and appends their rows. `name` makes each page's id unique. */
export function writePages(
  entries: WheelEntry[],
  page: { letter: string; commit: number; name: () => string },
  rows: RowSink,
): WheelPage[] {
  entries.sort((a, b) => (a.time < b.time ? -1 : a.time > b.time ? 1 : 0));
  const pages: WheelPage[] = [];
  for (let at = 0; at < entries.length; ) {
    const first = entries[at].time;
    const made = new WheelPage(page.letter + sortable(first) + page.name(), page.commit);
    beginSealed(writer);
    do {
      const { time, key } = entries[at++];
      writer.float64(time).value(key);
      made.times.push(time);
      made.keys.push(key);
    } while (
      at < entries.length &&
      Math.floor(entries[at].time / SLOT_MS) === Math.floor(first / SLOT_MS) &&
      made.keys.length < MAX_PAGE_ENTRIES &&
      writer.length < MAX_PAGE_BYTES
    );
    rows.push({ id: made.id, value: seal(writer) });
    pages.push(made);
  }
  return pages;
}

const bits = Buffer.alloc(8);

/** Sixteen hex digits that sort as the numbers do. */
function sortable(time: number): string {
  bits.writeDoubleBE(time + 0);
  if (time < 0) for (let i = 0; i < 8; i++) bits[i] ^= 255;
  else bits[0] ^= 128;
  return bits.toString('hex');
}

export function firstTimeOf(pageId: string): number {
  bits.write(pageId.slice(1, 17), 'hex');
  if (bits[0] < 128) for (let i = 0; i < 8; i++) bits[i] ^= 255;
  else bits[0] ^= 128;
  return bits.readDoubleBE();
}
