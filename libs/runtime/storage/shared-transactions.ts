/**
 * Commits the work of a worker's tasks in shared transactions, one at a time. A task's records stay in buffers of its own
 * until it commits, so one that is not ready holds up no other, and one that fails takes only its own work with it. When
 * a transaction fails, every task has to start again.
 */
import type { Buffers, GroupPosition, Parcel, Producer } from '../../ports/log.js';
import type { Site } from '../layout/site.js';

/** What a task writes through. */
export interface TaskProducer extends Omit<Buffers, 'drain'>, Pick<Producer, 'budget'> {
  /** Commits all that was appended before the call. */
  commit(positions: readonly GroupPosition[]): Promise<void>;
  /**
   * When the next transaction can begin. For a task that is `due` that is `Infinity` while one is under way, and `wake` is
   * called at its end. Once a transaction has failed, `wake` is called and this throws.
   */
  turnAt?(wake: () => void, due: boolean): number;
}

/** For a task that has a transactional id to itself. */
export function alone(producer: Producer): TaskProducer {
  return through(
    producer,
    () => producer.budget,
    (parcel, positions) => producer.commit([parcel], positions),
  );
}

function through(
  buffers: Buffers,
  budget: () => Producer['budget'],
  commit: (parcel: Parcel, positions: readonly GroupPosition[]) => Promise<void>,
): TaskProducer {
  return {
    open: (topic, compression) => buffers.open(topic, compression),
    follow: () => buffers.follow?.(),
    get pendingBytes(): number {
      return buffers.pendingBytes;
    },
    get budget(): Producer['budget'] {
      return budget();
    },
    commit: (positions) => commit(buffers.drain(), positions),
  };
}

interface Waiting {
  readonly parcel: Parcel;
  readonly positions: readonly GroupPosition[];
  resolve(): void;
  reject(error: unknown): void;
}

export interface Member extends TaskProducer {
  /** Resolves when the outcome of all that it has committed is known, or the transactions have failed. */
  leave(): Promise<void>;
}

/** Tasks that are due together wake one after the other, so a transaction waits this many turns for the rest. */
const MAX_GATHERING_TURNS = 4;

export class SharedTransactions {
  failure: { error: unknown } | undefined;
  readonly #site: Pick<Site, 'clock' | 'tuning'>;
  readonly #producer: Producer;
  readonly #waiting: Waiting[] = [];
  /** Of each member, what wakes it, and of those the ones that are waiting for their turn. */
  readonly #wakes = new Map<object, (() => void) | undefined>();
  readonly #queued = new Set<() => void>();
  #phase: 'resting' | 'gathering' | 'committing' = 'resting';
  #turnAt = -Infinity;

  constructor(site: Pick<Site, 'clock' | 'tuning'>, producer: Producer) {
    this.#site = site;
    this.#producer = producer;
  }

  join(): Member {
    let last: Promise<void> | undefined;
    const commit = (parcel: Parcel, positions: readonly GroupPosition[]): Promise<void> => {
      last = this.#commit(parcel, positions);
      return last;
    };
    const member: Member = Object.assign(
      through(this.#producer.buffers(), () => this.#share(), commit),
      {
        turnAt: (wake: () => void, due: boolean): number => {
          if (this.failure !== undefined) throw this.failure.error;
          this.#wakes.set(member, wake);
          if (this.#phase !== 'committing' || !due) return this.#phase === 'gathering' ? -Infinity : this.#turnAt;
          this.#queued.add(wake);
          return Infinity;
        },
        leave: async (): Promise<void> => {
          this.#wakes.delete(member);
          await last?.catch(() => {});
        },
      },
    );
    this.#wakes.set(member, undefined);
    return member;
  }

  /** Under a quota, all that the members have must go through in the time of one transaction. */
  #share(): Producer['budget'] {
    const { budget } = this.#producer;
    return budget?.tight ? { bytes: budget.bytes / Math.max(1, this.#wakes.size), tight: true } : budget;
  }

  #commit(parcel: Parcel, positions: readonly GroupPosition[]): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.failure !== undefined) throw this.failure.error;
      this.#waiting.push({ parcel, positions, resolve, reject });
      if (this.#phase === 'resting') void this.#run();
    });
  }

  async #run(): Promise<void> {
    const { clock, tuning } = this.#site;
    while (this.#waiting.length > 0) {
      this.#phase = 'gathering';
      this.#wakeQueued();
      for (let turns = 0, seen = 0; turns < MAX_GATHERING_TURNS && seen < this.#waiting.length; turns++) {
        seen = this.#waiting.length;
        await clock.turn();
      }
      this.#phase = 'committing';
      const taken = this.#take();
      const startedAt = clock.now();
      try {
        await this.#producer.commit(
          taken.map(({ parcel }) => parcel),
          taken.flatMap(({ positions }) => positions),
        );
      } catch (error) {
        this.failure = { error };
        for (const { reject } of [...taken, ...this.#waiting.splice(0)]) reject(error);
        for (const wake of this.#wakes.values()) wake?.();
        return;
      }
      // Resting for a part of what it took keeps a busy broker from being made busier.
      const { caughtUp, backlog } = tuning.commitMs;
      this.#turnAt = startedAt + Math.max(caughtUp, Math.min(1.5 * (clock.now() - startedAt), backlog));
      for (const { resolve } of taken) resolve();
    }
    this.#phase = 'resting';
    this.#wakeQueued();
  }

  /** As many as the budget allows, and at least one. */
  #take(): Waiting[] {
    const most = this.#producer.budget?.bytes ?? Infinity;
    let bytes = 0;
    const over = this.#waiting.findIndex(({ parcel }, at) => {
      bytes += parcel.bytes;
      return at > 0 && bytes > most;
    });
    return this.#waiting.splice(0, over < 0 ? Infinity : over);
  }

  #wakeQueued(): void {
    for (const wake of this.#queued) wake();
    this.#queued.clear();
  }
}
