/**
 * A command's hold on a cut. The rule: tasks stay paused for as long as the layout has the cut, and only its holder can
 * change the layout by it. So whatever a command has seen of a paused job still stands if its last write goes through.
 *
 * The holder shows every few seconds that it lives. If it is killed, the workers let the job go on as it was, or the
 * next command takes the cut over. No clock decides what is right, only how long the job waits.
 */
import { JobError } from '../../errors/job-error.js';
import { sleep } from '../../time/clock.js';
import { type Cut, type Layout, withoutHolder } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import type { Site } from '../layout/site.js';
import { fenceAll } from '../storage/ownership.js';
import type { Progress } from './retrying.js';

const POLL_MS = 200;
const BEATS_IN_A_LEASE = 4;

export class HeldCut {
  readonly #site: Site;
  readonly #layouts: LayoutStore;
  readonly #holder: string;
  readonly #over = new AbortController();
  /** Writers of the layout fence each other, so this one's take turns. */
  #writing: Promise<unknown> = Promise.resolve();

  /**
   * Runs `work` while it holds a cut, and lets go whatever happens. `prepare` sees the layout that the cut is about to be
   * written into. If it returns undefined, nothing is done.
   */
  static async hold<T>(
    site: Site,
    layouts: LayoutStore,
    { prepare, progress }: { prepare(layout: Layout): Layout | undefined; progress: Progress },
    work: (cut: HeldCut) => Promise<T>,
  ): Promise<T | undefined> {
    const cut = new HeldCut(site, layouts);
    try {
      if (!(await cut.#take(prepare, progress))) return undefined;
      void cut.#beat();
      return await work(cut);
    } finally {
      if (layouts.current.cut?.holder === cut.#holder) await cut.release().catch(() => {});
      cut.#over.abort();
    }
  }

  private constructor(site: Site, layouts: LayoutStore) {
    this.#site = site;
    this.#layouts = layouts;
    this.#holder = site.uniqueId();
  }

  /** As last read. Throws if the cut is no longer this command's. */
  get layout(): Layout & { readonly cut: Cut } {
    return this.#own(this.#layouts.current);
  }

  /** Fences every task, and keeps workers from claiming any. */
  async halt(): Promise<void> {
    if (this.layout.cut.halted) return;
    await this.#write(async (layout) => ({
      ...layout,
      cut: { ...layout.cut, halted: true },
      owners: await fenceAll(this.#site, layout),
    }));
  }

  /** Lets workers claim tasks again, to bring them to the cut. */
  unhalt(): Promise<void> {
    return this.#write(async (layout) => ({ ...layout, cut: { ...layout.cut, halted: false } }));
  }

  /** Resolves only if the cut is still this command's. A producer that was made before that writes alone. */
  confirm(): Promise<void> {
    return this.#write(async (layout) => ({ ...layout, cut: { ...layout.cut, beat: layout.cut.beat + 1 } }));
  }

  /** Lets go, and in the same write makes the layout what `change` says. */
  async release(change = (layout: Layout & { readonly cut: Cut }): Layout => layout): Promise<void> {
    await this.#write(async (layout) => withoutHolder(change(layout)));
    this.#over.abort();
  }

  async #take(prepare: (layout: Layout) => Layout | undefined, progress: Progress): Promise<boolean> {
    const { clock, tuning } = this.#site;
    const layouts = this.#layouts;
    for (let said = false; ; await sleep(clock, POLL_MS)) {
      const seen = await layouts.refresh();
      if (prepare(seen) === undefined) return false;
      if (seen.cut?.holder !== undefined && !layouts.cutIsAbandoned) {
        if (!said)
          progress('Waiting for another command that has paused the job. One that was killed counts for some seconds.');
        said = true;
        continue;
      }
      const { cut } = await layouts.update(async (stored) => {
        const latest = stored as Layout;
        const isSame = latest.cut?.holder === seen.cut?.holder && latest.cut?.beat === seen.cut?.beat;
        const layout = isSame ? prepare(latest) : undefined;
        if (layout === undefined) return latest;
        const cuts = (layout.cuts ?? 0) + 1;
        const begun = layout.cut ?? { number: cuts, at: clock.now() + tuning.cutNoticeMs };
        return { ...layout, cuts, cut: { ...begun, holder: this.#holder, beat: 0 } };
      });
      if (cut?.holder === this.#holder) return true;
    }
  }

  async #beat(): Promise<void> {
    const { clock, tuning } = this.#site;
    const { signal } = this.#over;
    for (;;) {
      await sleep(clock, tuning.cutLeaseMs / BEATS_IN_A_LEASE, signal);
      if (signal.aborted) return;
      // The command's next write meets the same fault.
      await this.confirm().catch(() => {});
    }
  }

  async #write(change: (layout: Layout & { readonly cut: Cut }) => Promise<Layout>): Promise<void> {
    let isHeld = false;
    const written = this.#writing.then(() =>
      this.#layouts.updateAlone(async (latest) => {
        if (latest === undefined) throw new JobError(`App ${this.#site.app} was reset while this command was running.`);
        isHeld = latest.cut?.holder === this.#holder;
        return isHeld ? change(this.#own(latest)) : latest;
      }),
    );
    this.#writing = written.catch(() => {});
    const layout = await written;
    if (!isHeld) this.#own(layout);
  }

  #own(layout: Layout): Layout & { readonly cut: Cut } {
    if (layout.cut?.holder !== this.#holder)
      throw new Error('the cut was given up before this command was done with it');
    return layout as Layout & { readonly cut: Cut };
  }
}
