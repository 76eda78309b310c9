import type { Edge } from '../../plan/plan.js';
import { newestGeneration } from '../layout/layout.js';
import type { Checkpoint, Finish } from '../storage/checkpoint.js';
import type { EdgeOutput } from './edge-output.js';
import { Entry } from './frame.js';
import { type SendingNeeds, Target } from './target.js';

/** All that a task sends to other stages. */
export class Outbox {
  readonly #needs: SendingNeeds;
  readonly #targets: readonly Target[];

  constructor(edges: readonly Edge[], needs: SendingNeeds, restored: Checkpoint['targets'] | undefined) {
    this.#needs = needs;
    this.#targets = [...new Set(edges.map((edge) => edge.to))].map(
      (stage) =>
        new Target(
          needs,
          edges.filter((edge) => edge.to === stage),
          restored?.[stage],
        ),
    );
  }

  /** `ended` says that the task has sent its end already, so that it owes no hand-over to an old generation. */
  async open(ended: boolean): Promise<void> {
    for (const target of this.#targets) {
      const stage = this.#needs.layout().stages[target.stage];
      const owesHandOver = !ended && target.generation === stage.live.number;
      await target.open(owesHandOver ? stage.live : newestGeneration(stage));
      if (ended) target.toAll(Entry.end);
    }
  }

  output(edge: Edge): EdgeOutput {
    return (this.#targets.find((target) => target.stage === edge.to) as Target).edges[edge.number];
  }

  /** True when a downstream stage is being rescaled and this task has yet to follow. */
  get outdated(): boolean {
    return this.#targets.some((target) => this.#isOutdated(target));
  }

  /** The hand-over and the new generation's first frames go into one transaction with the checkpoint that names it. */
  async handOver(ended: boolean): Promise<void> {
    for (const target of this.#targets) {
      if (!this.#isOutdated(target)) continue;
      if (!ended) this.#close(target, Entry.handOver);
      await target.open(newestGeneration(this.#needs.layout().stages[target.stage]));
      if (ended) target.toAll(Entry.end);
    }
  }

  finish(how: Finish, successors: number): void {
    for (const target of this.#targets) this.#close(target, how === 'ended' ? Entry.end : Entry.retired, successors);
  }

  set behind(behind: boolean) {
    for (const target of this.#targets) target.behind = behind;
  }

  flush(): Checkpoint['targets'] {
    for (const target of this.#targets) target.flush();
    return Object.fromEntries(this.#targets.map((target) => [target.stage, target.snapshot()]));
  }

  #close(target: Target, last: Entry, time = 0): void {
    for (const edge of target.edges) edge.flushPartials();
    target.toAll(last, 0, time);
    target.flush();
  }

  #isOutdated(target: Target): boolean {
    return target.generation < newestGeneration(this.#needs.layout().stages[target.stage]).number;
  }
}
