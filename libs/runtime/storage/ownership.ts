/**
 * Who may write each task. The rule: a task is written only under the transactional id that the layout names for it, and
 * the layout stops naming an id only when that has been fenced, or has let go with nothing in doubt.
 *
 * A worker takes a fresh id at its start and after each failed transaction, and never takes one twice, so a fence is for
 * good. It changes the owners as the layout's only writer: it fences the layout's id, reads, fences the former owners and
 * commits. Of two that race, the later fences the earlier, or sees it as the owner.
 */

import { sleep } from '../../time/clock.js';
import { type Layout, liveTasks } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { type TaskId, taskKey, transactionalId, workerId } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { type Member, SharedTransactions } from './shared-transactions.js';
import { OutOfStep } from './task-rows.js';

const NO_OWNER = '';
const POLL_MS = 25;
const HALTED_MS = 100;
/** Tasks that move together come a little apart, and each write of the layout takes several round trips. */
const GATHER_MS = 30;

/** One id, for as long as its transactions succeed. */
interface Term {
  readonly id: string;
  readonly transactions: SharedTransactions;
  /** The tasks that the layout names it for, other than any that it has begun to let go. */
  readonly held: Set<string>;
}

interface Change {
  readonly task: TaskId;
  readonly take: boolean;
  readonly patientUntil: number;
}

type Changes = Map<string, Change>;

/** Shuts out the writers of all tasks. Call it as the layout's only writer, and write the owners that it returns. */
export async function fenceAll({ app, log }: Site, layout: Layout): Promise<Layout['owners']> {
  const tasks = liveTasks(layout);
  const ids = new Set(tasks.map((task) => layout.owners?.[taskKey(task)] ?? transactionalId(app, task)));
  await Promise.all([...ids].map((id) => id === NO_OWNER || log.fence(id)));
  return unowned(layout);
}

export function unowned(layout: Layout): Layout['owners'] {
  return Object.fromEntries(liveTasks(layout).map((task) => [taskKey(task), NO_OWNER]));
}

export class Ownership {
  readonly #site: Site;
  readonly #layouts: LayoutStore;
  readonly #ownIds = new Set<string>();
  #term: Term | undefined;
  /** Changes are written one batch after the other, so a task's are in order. */
  #writing: Promise<unknown> = Promise.resolve();
  #next: { changes: Changes; written: Promise<Term | undefined> } | undefined;
  #looking: Promise<unknown> | undefined;

  constructor(site: Site, layouts: LayoutStore) {
    this.#site = site;
    this.#layouts = layouts;
  }

  /**
   * Resolves when no one else can write the task. Fencing its former owner would restart all the other tasks of that
   * worker, so it is given until `patientUntil` to let go.
   */
  async claim(task: TaskId, patientUntil: number, signal: AbortSignal): Promise<Member> {
    const key = taskKey(task);
    const held = this.#current;
    if (held?.held.has(key)) return held.transactions.join();
    for (;;) {
      // The worker's own looks at the layout tell when that is over.
      while (this.#layouts.current.cut?.halted && !signal.aborted) await sleep(this.#site.clock, HALTED_MS, signal);
      while (this.#isWaitedFor(this.#layouts.current.owners?.[key], patientUntil)) {
        signal.throwIfAborted();
        await this.#look();
      }
      signal.throwIfAborted();
      const term = await this.#change({ task, take: true, patientUntil });
      if (term?.held.has(key)) return term.transactions.join();
      // Otherwise the layout had an owner that this worker had not yet read of.
      if (this.#layouts.current.stages[task.stage].live.number !== task.generation)
        throw new OutOfStep('the stage has been rescaled');
    }
  }

  /** Call once the task's member has left. If this fails, the next owner fences this worker instead. */
  async release(task: TaskId): Promise<void> {
    this.#term?.held.delete(taskKey(task));
    await this.#change({ task, take: false, patientUntil: -Infinity });
  }

  get #current(): Term | undefined {
    return this.#term?.transactions.failure === undefined ? this.#term : undefined;
  }

  #isWaitedFor(owner: string | undefined, patientUntil: number): boolean {
    return Boolean(owner) && !this.#ownIds.has(owner as string) && this.#site.clock.now() < patientUntil;
  }

  #look(): Promise<unknown> {
    this.#looking ??= sleep(this.#site.clock, POLL_MS)
      .then(() => this.#layouts.refresh())
      .finally(() => {
        this.#looking = undefined;
      });
    return this.#looking;
  }

  #change(change: Change): Promise<Term | undefined> {
    if (this.#next === undefined) {
      const changes: Changes = new Map();
      const written = this.#writing.then(async () => {
        await sleep(this.#site.clock, GATHER_MS);
        this.#next = undefined;
        return this.#write(changes);
      });
      this.#next = { changes, written };
      this.#writing = written.catch(() => {});
    }
    this.#next.changes.set(taskKey(change.task), change);
    return this.#next.written;
  }

  async #write(changes: Changes): Promise<Term | undefined> {
    const taking = [...changes.values()].some(({ take }) => take);
    // The id is taken before the layout names it, or taking it would undo a fence.
    const term = this.#current ?? (taking ? await this.#begin() : undefined);
    let taken: string[] = [];
    await this.#layouts.updateAlone(async (latest) => {
      const layout = await this.#withOwners(latest as Layout, changes, term);
      taken = [...changes].flatMap(([key, { take }]) => (take && layout.owners?.[key] === term?.id ? [key] : []));
      return layout;
    });
    for (const key of taken) term?.held.add(key);
    return term;
  }

  async #begin(): Promise<Term> {
    const id = workerId(this.#site.app, this.#site.uniqueId());
    this.#ownIds.add(id);
    this.#term = {
      id,
      transactions: new SharedTransactions(this.#site, await this.#site.log.fence(id)),
      held: new Set(),
    };
    return this.#term;
  }

  async #withOwners(layout: Layout, changes: Changes, term: Term | undefined): Promise<Layout> {
    if (layout.cut?.halted) return layout;
    const owners = new Map(liveTasks(layout).map((task) => [taskKey(task), layout.owners?.[taskKey(task)]]));
    const fenced = new Set<string>();
    for (const [key, { task, take, patientUntil }] of changes) {
      const former = owners.get(key);
      if (!owners.has(key) || !(take || this.#ownIds.has(former as string))) continue;
      if (this.#isWaitedFor(former, patientUntil)) continue;
      // A layout of version 1 names no owners, and each task is written under an id of its own.
      if (former === undefined) fenced.add(transactionalId(this.#site.app, task));
      // A term that has failed may still have a transaction open, so it cannot just let go.
      else if (former !== NO_OWNER && former !== this.#current?.id && former !== (take ? term?.id : undefined))
        fenced.add(former);
      owners.set(key, take ? (term as Term).id : NO_OWNER);
    }
    await Promise.all([...fenced].map((id) => this.#site.log.fence(id)));
    const left = [...owners].flatMap(([key, id]) => (id === undefined ? [] : [[key, fenced.has(id) ? NO_OWNER : id]]));
    const changed = left.some(([key, id]) => layout.owners?.[key] !== id);
    return changed ? { ...layout, owners: Object.fromEntries(left) } : layout;
  }
}
