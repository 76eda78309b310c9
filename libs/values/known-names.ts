/** Every row repeats the same few names of cells and shapes. They are recognised by their bytes, which spares making them anew. */
import { viewOf } from './byte-writer.js';

const SLOTS = 256;
const MAX_BYTES = 1024;

interface Known<T> {
  readonly view: DataView;
  readonly length: number;
  readonly made: T;
}

export class KnownNames<T> {
  readonly #slots: (Known<T> | undefined)[] = Array.from({ length: SLOTS });
  readonly #make: (text: string) => T;

  constructor(make: (text: string) => T) {
    this.#make = make;
  }

  /** What `make` makes of that UTF-8. */
  at(bytes: Buffer, view: DataView, start: number, length: number): T {
    const slot = (length * 29 + bytes[start + (length >> 1)] * 7 + bytes[start + length - 1]) & (SLOTS - 1);
    const known = this.#slots[slot];
    if (known !== undefined && known.length === length && isSame(known.view, view, start, length)) return known.made;
    const made = this.#make(bytes.toString('utf8', start, start + length));
    if (length <= MAX_BYTES)
      this.#slots[slot] = { view: viewOf(new Uint8Array(bytes.subarray(start, start + length))), length, made };
    return made;
  }
}

function isSame(known: DataView, view: DataView, start: number, length: number): boolean {
  let at = 0;
  for (; at + 4 <= length; at += 4) if (known.getInt32(at, true) !== view.getInt32(start + at, true)) return false;
  for (; at < length; at++) if (known.getUint8(at) !== view.getUint8(start + at)) return false;
  return true;
}
