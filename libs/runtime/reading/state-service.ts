/** Reads a deployed job's state from the store, with no help from its workers, and follows its layout. */
import { JobError, messageOf } from '../../errors/job-error.js';
import { keyOfRow } from '../../state/row.js';
import { sleep } from '../../time/clock.js';
import { type Key, type KeyId, keyOf, partitionOf } from '../../values/key.js';
import { hashOf } from '../layout/admit.js';
import { idOf, type Layout, tasksOf, viewOf } from '../layout/layout.js';
import { LayoutStore } from '../layout/layout-store.js';
import type { Site } from '../layout/site.js';
import { deployedName } from './deployed-stage.js';
import { FollowedView } from './followed-view.js';
import type { KeySnapshot } from './key-viewer.js';
import { readKeys } from './read-keys.js';
import { Recent } from './recent.js';
import { type ShownStage, shownStage } from './shown-stage.js';

/** One read holds up Redis, and so every task, for as long as it takes. */
const KEYS_PER_READ = 1000;
/** After a rescale, the new tasks take a moment to fill their views. */
const UNAVAILABLE_MS = { pause: 50, most: 3000 };

/** A key with its state. */
export interface KeyedSnapshot<K = Key | undefined, State = Record<string, unknown>, Window = unknown>
  extends KeySnapshot<State, Window> {
  /** Undefined in an unkeyed window. */
  key: K;
  /** Present if later state has been committed that Redis lacks for now, or Kafka does not say. */
  behind?: true;
}

/** The error for state that cannot be read for now. Its `code` is `'HEADRACE_STATE_UNAVAILABLE'`. */
class Unavailable extends JobError {
  override name = 'StateUnavailable';
  readonly code = 'HEADRACE_STATE_UNAVAILABLE';
}

interface Followed extends ShownStage {
  layout?: Layout;
  id?: string;
  /** The name of its first view, which tells them all. */
  first?: string;
  views: FollowedView[];
}

export class StateService {
  readonly #site: Site;
  readonly #results: boolean;
  readonly #layout: Recent<Layout>;
  readonly #stages = new Map<string, Followed>();

  /** `results` is as `KeyViewer` has it. */
  constructor(site: Site, results: boolean) {
    let layouts = new LayoutStore(site);
    this.#site = site;
    this.#results = results;
    this.#layout = new Recent(site.clock, true, () =>
      layouts.refresh().catch((error) => {
        if (!(error instanceof JobError)) throw error;
        // The app may have been reset and started again.
        layouts = new LayoutStore(site);
        return layouts.refresh();
      }),
    );
  }

  getMany(name: string, keys: readonly (Key | undefined)[]): Promise<KeyedSnapshot[]> {
    return this.#patiently(name, async (stage) => {
      const ids = keys.map(stage.idOf);
      const places = stage.views.map((): number[] => []);
      for (const [at, id] of ids.entries()) places[partitionOf(id, places.length)].push(at);
      const found: KeyedSnapshot[] = new Array(keys.length);
      const reads = places.map(async (own, partition) => {
        for (let first = 0; first < own.length; first += KEYS_PER_READ) {
          const some = own.slice(first, first + KEYS_PER_READ);
          const read = await this.#read(
            stage,
            partition,
            some.map((at) => ids[at]),
          );
          for (const [n, at] of some.entries()) found[at] = read[n];
        }
      });
      await Promise.all(reads);
      return found;
    });
  }

  page(name: string, cursor?: string): Promise<{ entries: KeyedSnapshot[]; next: string | undefined }> {
    return this.#patiently(name, async (stage) => {
      const ofViews = hashOf(stage.first);
      const [, views = ofViews, task = '0', start = '0'] =
        /^(\w{16})\.(\d{1,6})\.(\d{1,20}(?::\d{1,6})?)$/.exec(cursor ?? '') ?? [];
      if (
        cursor !== undefined &&
        (cursor !== `${views}.${task}.${start}` || views !== ofViews || Number(task) >= stage.views.length)
      )
        throw new JobError(
          `That is no cursor of ${name} as it is now. After a rescale or a change, page from the start.`,
        );
      for (let [partition, at] = [Number(task), start]; ; ) {
        const { mark, found } = await this.#asking(stage.views[partition].store.scan(at));
        if (mark === undefined || mark.lacks === 'rebuild') throw this.#unavailable(stage, mark === undefined);
        const ids = [...new Set(found.ids)].flatMap((row) => keyOfRow(row) ?? []);
        const entries = ids.length === 0 ? [] : (await this.#read(stage, partition, ids)).filter(holdsAnything);
        at = found.cursor;
        if (at === '0' && ++partition === stage.views.length) return { entries, next: undefined };
        if (entries.length > 0) return { entries, next: `${ofViews}.${partition}.${at}` };
      }
    });
  }

  async #read(stage: Followed, partition: number, ids: readonly KeyId[]): Promise<KeyedSnapshot[]> {
    const view = stage.views[partition];
    if (!this.#site.local) await view.refresh();
    const { mark, keys } = await this.#asking(readKeys(view.store, stage.letter, ids));
    if (mark === undefined || keys === undefined) throw this.#unavailable(stage, mark === undefined);
    const behind = !this.#site.local && (view.isBehind(mark) || !this.#layout.usable);
    const now = this.#site.clock.now();
    return keys.map((key) => ({
      key: stage.stage.single ? undefined : keyOf(key.id),
      ...stage.viewer.show(key, now),
      ...(behind && { behind }),
    }));
  }

  async #patiently<T>(name: string, read: (stage: Followed) => Promise<T>): Promise<T> {
    const stage = this.#stages.get(name) ?? { ...shownStage(this.#site.plan, name, this.#results), views: [] };
    this.#stages.set(name, stage);
    const giveUpAt = this.#site.clock.now() + UNAVAILABLE_MS.most;
    for (let again = false; ; again = true) {
      await this.#layout.refresh(again || this.#site.local);
      try {
        this.#follow(stage);
        return await read({ ...stage });
      } catch (error) {
        if (!(error instanceof Unavailable) || this.#site.local || this.#site.clock.now() >= giveUpAt) throw error;
        if (again) await sleep(this.#site.clock, UNAVAILABLE_MS.pause);
      }
    }
  }

  #follow(stage: Followed): void {
    const { value: layout, error } = this.#layout;
    if (error instanceof JobError) throw error;
    if (layout === undefined) throw new Unavailable(`Kafka does not say where the state is: ${messageOf(error)}`);
    if (layout === stage.layout) return;
    if (layout.cut?.restoring) throw new Unavailable(`App ${this.#site.app} is still being started from a savepoint.`);
    const name = deployedName(this.#site, layout, stage.stage, stage.id);
    const { live } = layout.stages[name];
    const names = tasksOf(name, live).map((task) => viewOf(this.#site.app, layout, task));
    if (names[0] !== stage.first)
      stage.views = names.map((view, partition) => new FollowedView(this.#site, view, live.changelog.name, partition));
    Object.assign(stage, { layout, id: idOf(layout, name), first: names[0] });
  }

  #asking<T>(request: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const cancel = this.#site.clock.after(UNAVAILABLE_MS.most, () =>
        reject(new Unavailable('Redis does not answer.')),
      );
      request
        .then(resolve, (error) =>
          reject(error instanceof JobError ? error : new Unavailable(messageOf(error), { cause: error })),
        )
        .finally(cancel);
    });
  }

  #unavailable({ stage }: Followed, isMissing: boolean): Unavailable {
    return new Unavailable(
      isMissing
        ? `Redis has no state for this task of ${stage.name}. Start the stage, and it will be rebuilt.`
        : `The state of this task of ${stage.name} is being rebuilt in Redis. Try again soon, and check that the stage runs.`,
    );
  }
}

export function holdsAnything({ state, windows = [], eventTimers, processingTimers }: KeySnapshot): boolean {
  return Object.keys(state).length + windows.length + eventTimers.length + processingTimers.length > 0;
}
