/** Reads the store without fencing, so a running task is not disturbed. */
import type { Mark, TaskStore } from '../../ports/store.js';
import { StoredKey } from '../../state/key-rows.js';
import { KeyState } from '../../state/key-state.js';
import { type KeyLetter, keyRow, partRow } from '../../state/row.js';
import type { KeyId } from '../../values/key.js';

export interface ReadKeys {
  readonly mark: Mark | undefined;
  /** Undefined if the view is missing or being rebuilt, or has only a part of the commit that wrote a large key. */
  readonly keys: KeyState[] | undefined;
}

export async function readKeys(view: TaskStore, letter: KeyLetter, ids: readonly KeyId[]): Promise<ReadKeys> {
  const heads = ids.map((id) => keyRow(letter, id));
  // A head says how many parts there are, and they must come from the same read.
  for (let parts: string[] = []; ; ) {
    const { mark, found } = await view.read(heads.concat(parts));
    if (mark === undefined || mark.lacks === 'rebuild') return { mark, keys: undefined };
    const stored = ids.map((id, at) => found[at] && new StoredKey(id, found[at]));
    const wanted = stored.flatMap((key, at) =>
      Array.from({ length: key?.parts ?? 0 }, (_, part) => partRow(heads[at], part)),
    );
    if (wanted.length > 0 && mark.lacks !== undefined) return { mark, keys: undefined };
    if (wanted.length !== parts.length || wanted.some((row, at) => row !== parts[at])) {
      parts = wanted;
      continue;
    }
    if (found.includes(null, heads.length)) return { mark, keys: undefined };
    let next = heads.length;
    const keys = stored.map((key, at) => {
      for (let part = 0; part < (key?.parts ?? 0); part++) key?.addPart(found[next++] as Buffer);
      return key?.finish() ?? new KeyState(ids[at]);
    });
    return { mark, keys };
  }
}
