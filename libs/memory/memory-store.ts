import type { Board, Chunk, Mark, Marked, Snapshot, Store, TaskStore } from '../ports/store.js';
import { isIndexed } from '../state/row.js';
import { firstAbove } from './search.js';

export interface View {
  mark: Mark;
  readonly rows: Map<string, Buffer>;
  /** The indexed ids in order. It is sorted again only when it is read after an addition. */
  index?: string[];
  /** The rows that have been replaced since, with null for those that it does not have. */
  snapshot?: { readonly number: number; readonly replaced: Map<string, Buffer | null> };
}

/** The store port in one process's memory. */
export class MemoryStore implements Store {
  views = new Map<string, View>();
  readonly boards = new Map<string, Map<string, Buffer>>();

  task(name: string): TaskStore {
    const marked = <T>(read: (view: View | undefined) => T): Marked<T> => {
      const view = this.views.get(name);
      return { mark: view?.mark, found: read(view) };
    };
    return {
      read: async (ids) => marked((view) => ids.map((id) => view?.rows.get(id) ?? null)),
      range: async (after, before, limit) => marked((view) => (view ? range(view, after, before, limit) : [])),
      scan: async () => marked((view) => ({ cursor: '0', ids: [...(view?.rows.keys() ?? [])] })),
      apply: async (chunk) => apply(this.views.get(name), chunk),
      restart: async (former, mark) => {
        if (this.views.get(name)?.mark.build === former) this.views.set(name, { mark, rows: new Map() });
      },
      remove: async () => void this.views.delete(name),
      snapshot: (number) => snapshotOf(() => this.views.get(name), number),
    };
  }

  board(name: string): Board {
    return {
      exchange: async (reports) => {
        const posted = new Map([...(this.boards.get(name) ?? []), ...reports]);
        for (const [task, report] of reports) if (report.length === 0) posted.delete(task);
        this.boards.set(name, posted);
        return [...posted.values()];
      },
      remove: async () => void this.boards.delete(name),
    };
  }

  async close(): Promise<void> {}
}

function apply(view: View | undefined, { build, from, to, completeAt, rows, partial }: Chunk): boolean {
  if (view?.mark.build !== build || view.mark.applied < from) return false;
  if (view.mark.applied >= to) return true;
  for (const { id, value } of rows) {
    if (view.snapshot?.replaced.has(id) === false) view.snapshot.replaced.set(id, view.rows.get(id) ?? null);
    if (value !== null && isIndexed(id) && !view.rows.has(id)) view.index = undefined;
    if (value === null) view.rows.delete(id);
    else view.rows.set(id, value);
  }
  const lacks = partial ? (view.mark.lacks ?? 'commit') : undefined;
  view.mark = { build, applied: to, completeAt: Math.max(completeAt, view.mark.completeAt), lacks };
  return true;
}

function snapshotOf(viewOf: () => View | undefined, number: number): Snapshot {
  return {
    async take() {
      const view = viewOf();
      if (view !== undefined && (view.snapshot?.number ?? 0) < number) view.snapshot = { number, replaced: new Map() };
    },
    async read(ids, done) {
      const view = viewOf();
      if (view?.snapshot?.number !== number) return { number: view?.snapshot?.number ?? 0, found: [] };
      const { replaced } = view.snapshot;
      for (const id of done) replaced.set(id, null);
      return { number, found: ids.map((id) => (replaced.has(id) ? replaced : view.rows).get(id) ?? null) };
    },
    async scanReplaced() {
      const replaced = [...(viewOf()?.snapshot?.replaced ?? [])];
      return { cursor: '0', ids: replaced.flatMap(([id, value]) => (value === null ? [] : id)) };
    },
    async drop() {
      const view = viewOf();
      if (view?.snapshot !== undefined && view.snapshot.number <= number) view.snapshot = undefined;
    },
  };
}

function range(view: View, after: string, before: string, limit: number): string[] {
  view.index ??= [...view.rows.keys()].filter(isIndexed).sort();
  const { index } = view;
  const found: string[] = [];
  for (
    let at = firstAbove(index.length, (i) => index[i] > after);
    at < index.length && index[at] < before && found.length < limit;
    at++
  ) {
    if (view.rows.has(index[at])) found.push(index[at]);
  }
  return found;
}
