import { checkTopics } from '../layout/check-topics.js';
import { type Layout, withoutHolder } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import type { Site } from '../layout/site.js';

export const LAYOUT_POLL_MS = 2000;
/** The job is paused for as long as its workers take to hear that a cut is over. */
const IN_CUT_POLL_MS = 100;
const TOPIC_CHECK_MS = 6000;

/** A worker's looks at the layout, and at the topics that it names. */
export class LayoutWatch {
  readonly #site: Site;
  readonly #layouts: LayoutStore;
  readonly #stages: readonly string[];
  #checkAt = -Infinity;
  #wasStopped: boolean;

  constructor(site: Site, layouts: LayoutStore, stages: readonly string[]) {
    this.#site = site;
    this.#layouts = layouts;
    this.#stages = stages;
    const { stopped = false, restoring } = layouts.current.cut ?? {};
    this.#wasStopped = stopped;
    if (stopped) site.logger.warn('The job was stopped at a savepoint, and waits. headrace apply lets it go on.');
    if (restoring)
      site.logger.warn('The job waits for the state of a savepoint. If that was cut off, run it again with --from.');
  }

  /** Returns how long to rest. */
  async poll(signal: AbortSignal): Promise<number> {
    const { clock, logger } = this.#site;
    const layouts = this.#layouts;
    const { cut } = await layouts.refresh(signal);
    if (layouts.cutIsAbandoned) {
      logger.warn('The command that paused the job has not been heard from, so its cut is given up.');
      const isSame = ({ cut: now }: Layout): boolean => now?.holder === cut?.holder && now?.beat === cut?.beat;
      await layouts.update(
        async (latest) => (isSame(latest as Layout) ? withoutHolder(latest as Layout) : (latest as Layout)),
        signal,
      );
    }
    if (cut === undefined && clock.now() >= this.#checkAt) {
      this.#checkAt = clock.now() + TOPIC_CHECK_MS;
      await checkTopics(this.#site, layouts, this.#stages);
    }
    return cut?.holder === undefined ? LAYOUT_POLL_MS : IN_CUT_POLL_MS;
  }

  /** A worker ends when the job is stopped under it. One that starts later waits, or a pod would restart without end. */
  hasJustStopped(): boolean {
    const stopped = this.#layouts.current.cut?.stopped === true;
    const just = stopped && !this.#wasStopped;
    this.#wasStopped = stopped;
    if (just) this.#site.logger.info('The job has been stopped at a savepoint');
    return just;
  }
}
