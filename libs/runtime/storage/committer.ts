import type { Destination, GroupPosition, Producer } from '../../ports/log.js';
import type { Row } from '../../state/row.js';
import type { Deployment } from '../task/deployment.js';
import type { TaskRows } from './task-rows.js';

/** Commits a task's batch in Kafka, which is the only commit point, and then applies its rows to the store. */
export class Committer {
  /** How many commits have begun, and how many of them the store has. */
  begun = 0;
  applied = 0;
  /** How long Kafka took over the last one. */
  lastMs = 0;
  readonly #deployment: Deployment;
  readonly #stage: string;
  readonly #producer: Producer;
  readonly #changelog: Destination;
  readonly #rows: TaskRows;
  #inFlight: Promise<void> = Promise.resolve();
  #failure: { error: unknown } | undefined;

  constructor(
    deployment: Deployment,
    stage: string,
    storage: { producer: Producer; changelog: Destination; rows: TaskRows },
  ) {
    this.#deployment = deployment;
    this.#stage = stage;
    this.#producer = storage.producer;
    this.#changelog = storage.changelog;
    this.#rows = storage.rows;
  }

  /** Throws if a commit has failed. */
  get busy(): boolean {
    if (this.#failure !== undefined) throw this.#failure.error;
    return this.applied < this.begun;
  }

  async settled(): Promise<void> {
    while (this.busy) await this.#inFlight;
  }

  /**
   * Starts a commit of `rows` and of all that the producer has buffered. `done` is called with whether it succeeded.
   */
  begin(rows: readonly Row[], position: GroupPosition | undefined, done: (committed: boolean) => void): void {
    for (const { id, value } of rows) this.#changelog.append(id, value, Number.NaN);
    this.begun++;
    this.#inFlight = this.#commit(rows, position).then(
      () => {
        this.applied++;
        done(true);
      },
      (error) => {
        this.#failure = { error };
        this.#deployment.observer?.failed('commit', this.#stage);
        done(false);
      },
    );
  }

  async #commit(rows: readonly Row[], position: GroupPosition | undefined): Promise<void> {
    const { clock, observer } = this.#deployment;
    const startedAt = clock.now();
    await this.#producer.commit(position);
    this.lastMs = clock.now() - startedAt;
    observer?.timed('commit', this.#stage, this.lastMs);
    const end = this.#changelog.endOffset;
    await this.#rows.apply(rows, (i) => end - rows.length + i + 1, end, startedAt);
  }
}
