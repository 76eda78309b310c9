import type { Destination, GroupPosition } from '../../ports/log.js';
import type { Row, RowSink } from '../../state/row.js';
import type { RowChunks } from '../../state/row-chunks.js';
import type { Clock } from '../../time/clock.js';
import type { TaskProducer } from './shared-transactions.js';
import type { TaskRows } from './task-rows.js';

/** Hears how each commit went. */
export interface CommitWatcher {
  took(ms: number): void;
  failed(): void;
}

/** Takes the rows of one commit, for the changelog and for the store. */
export class CommitRows implements RowSink {
  /** The bytes of their values. */
  size = 0;
  readonly forStore: RowChunks;
  readonly #changelog: Destination;

  constructor(changelog: Destination, forStore: RowChunks) {
    this.#changelog = changelog;
    this.forStore = forStore;
  }

  push(row: Row): void {
    this.#changelog.append(row.id, row.value, Number.NaN);
    this.forStore.push(row);
    this.size += row.value?.length ?? 0;
  }
}

/** Commits a task's batch in Kafka, which is the only commit point, and then applies its rows to the store. */
export class Committer {
  /** How many commits have begun, and how many of them the store has. */
  begun = 0;
  applied = 0;
  readonly #clock: Pick<Clock, 'now'>;
  readonly #watcher: CommitWatcher;
  readonly #producer: TaskProducer;
  readonly #changelog: Destination;
  readonly #rows: TaskRows;
  #inFlight: Promise<void> = Promise.resolve();
  #failure: { error: unknown } | undefined;

  constructor(
    clock: Pick<Clock, 'now'>,
    watcher: CommitWatcher,
    storage: { producer: TaskProducer; changelog: Destination; rows: TaskRows },
  ) {
    this.#clock = clock;
    this.#watcher = watcher;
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

  rows(): CommitRows {
    return new CommitRows(this.#changelog, this.#rows.chunks());
  }

  /**
   * Starts a commit of `rows` and of all that the producer has buffered. `done` is called with whether it succeeded.
   */
  begin(rows: CommitRows, positions: readonly GroupPosition[], done: (committed: boolean) => void): void {
    this.begun++;
    this.#inFlight = this.#commit(rows.forStore, positions).then(
      () => {
        this.applied++;
        done(true);
      },
      (error) => {
        this.#failure = { error };
        this.#watcher.failed();
        done(false);
      },
    );
  }

  async #commit(rows: RowChunks, positions: readonly GroupPosition[]): Promise<void> {
    const clock = this.#clock;
    const startedAt = clock.now();
    await this.#producer.commit(positions);
    this.#watcher.took(clock.now() - startedAt);
    const end = this.#changelog.endOffset;
    await this.#rows.apply(rows, (i) => end - rows.count + i + 1, end, startedAt);
  }
}
