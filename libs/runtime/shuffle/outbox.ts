import type { Edge } from '../../plan/plan.js';
import { type Generation, idOf, newestGeneration } from '../layout/layout.js';
import type { Checkpoint, Finish } from '../storage/checkpoint.js';
import type { EdgeOutput } from './edge-output.js';
import { Entry } from './frame.js';
import { Haste } from './haste.js';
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
          restored?.[idOf(needs.layout(), stage)],
        ),
    );
  }

  /** `ended` says that the task has sent its end already, which every generation from the live one on must hear. */
  async open(ended: boolean): Promise<void> {
    for (const target of this.#targets) await this.#enter(target, target.generation, ended);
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
      while (this.#isOutdated(target)) {
        if (!ended) this.#close(target, Entry.handOver);
        await this.#enter(target, target.generation + 1, ended);
      }
    }
  }

  /** The stage's inputs have no more timestamps. No record may be inside the chain. */
  loseTime(): void {
    for (const target of this.#targets) for (const edge of target.edges) edge.loseTime();
  }

  finish(how: Finish, successors: number): void {
    for (const target of this.#targets) this.#close(target, how === 'ended' ? Entry.end : Entry.retired, successors);
  }

  /** Nothing that is sent after this is a record, for as long as the cut lasts. */
  markCut(number: number): void {
    for (const target of this.#targets) this.#close(target, Entry.cut, number);
  }

  get haste(): Haste {
    let haste: Haste = Haste.lazy;
    for (const target of this.#targets) for (const edge of target.edges) if (edge.haste > haste) haste = edge.haste;
    return haste;
  }

  /** How many frames a commit writes at least, once time has moved. */
  get fanOut(): number {
    return this.#targets.reduce((sum, { partitions }) => sum + partitions, 0);
  }

  set behind(behind: boolean) {
    for (const target of this.#targets) target.behind = behind;
  }

  flush(): Checkpoint['targets'] {
    for (const target of this.#targets) target.flush();
    return Object.fromEntries(
      this.#targets.map((target) => [idOf(this.#needs.layout(), target.stage), target.snapshot()]),
    );
  }

  /** Opens the earliest generation from `number` on that still exists. None may be passed over, or it would wait for ever. */
  async #enter(target: Target, number: number, ended: boolean): Promise<void> {
    const { live, next } = this.#needs.layout().stages[target.stage];
    await target.open(number > live.number ? (next as Generation) : live);
    if (ended) this.#close(target, Entry.end);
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
