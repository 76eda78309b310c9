import type { KeyedState } from '../../state/keyed-state.js';
import type { Pane, WindowId } from './assign.js';

const SESSIONS = '@sessions';

type Stored = [start: number, end: number, place: WindowId];

/** The current key's open sessions, no two of which touch. */
export class Sessions {
  readonly #keyed: Pick<KeyedState, 'current'>;

  constructor(keyed: Pick<KeyedState, 'current'>) {
    this.#keyed = keyed;
  }

  get(id: WindowId): Pane | undefined {
    const stored = this.#keyed.current.read(SESSIONS, id) as Stored | undefined;
    return stored && sessionPane(...stored);
  }

  /** The sessions that overlap or merely touch the span, earliest first. */
  touching(start: number, end: number): Pane[] {
    const found: Pane[] = [];
    this.#keyed.current.table(SESSIONS)?.forEach((held, id) => {
      const stored = held as Stored;
      if (stored[0] <= end && stored[1] >= start)
        found.push({ id: id as WindowId, place: stored[2], start: stored[0], end: stored[1] });
    });
    return found.length > 1 ? found.sort((a, b) => a.start - b.start) : found;
  }

  add({ id, start, end, place }: Pane): void {
    this.#keyed.current.write(SESSIONS, id, [start, end, place] satisfies Stored);
  }

  remove({ id }: Pane): void {
    this.#keyed.current.remove(SESSIONS, id);
  }
}

/** A new session's place is its start, which stays within it and so within no other. */
export function sessionPane(start: number, end: number, place: WindowId = start): Pane {
  return { id: `${start}:${end}`, place, start, end };
}
