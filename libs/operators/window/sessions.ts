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
      if (stored[0] <= end && stored[1] >= start) found.push(paneOf(id as WindowId, stored));
    });
    return inOrder(found);
  }

  /** The sessions that end by `time`, earliest first, and the earliest end of the others if there are any. */
  endedBy(time: number): { ended: Pane[]; nextEnd: number | undefined } {
    const ended: Pane[] = [];
    let nextEnd: number | undefined;
    this.#keyed.current.table(SESSIONS)?.forEach((held, id) => {
      const stored = held as Stored;
      if (stored[1] <= time) ended.push(paneOf(id as WindowId, stored));
      else if (nextEnd === undefined || stored[1] < nextEnd) nextEnd = stored[1];
    });
    return { ended: inOrder(ended), nextEnd };
  }

  add({ id, start, end, place }: Pane): void {
    this.#keyed.current.write(SESSIONS, id, [start, end, place] satisfies Stored);
  }

  remove({ id }: Pane): void {
    this.#keyed.current.remove(SESSIONS, id);
  }
}

function paneOf(id: WindowId, stored: Stored): Pane {
  return { id, place: stored[2], start: stored[0], end: stored[1] };
}

function inOrder(panes: Pane[]): Pane[] {
  return panes.length > 1 ? panes.sort((a, b) => a.start - b.start) : panes;
}

/** A new session's place is its start, which stays within it and so within no other. */
export function sessionPane(start: number, end: number, place: WindowId = start): Pane {
  return { id: `${start}:${end}`, place, start, end };
}
