import { inspect } from 'node:util';
import { messageOf } from '../../errors/job-error.js';
import { recordFields } from '../../formats/given-record.js';
import { toJson } from '../../formats/json.js';
import type { Destination } from '../../ports/log.js';
import type { Logger } from '../../ports/logger.js';
import type { Clock } from '../../time/clock.js';
import type { Key } from '../../values/key.js';
import type { TaskId } from '../layout/names.js';
import { type DeadLetter, letterText } from './dead-letter.js';
import type { Arrival } from './feed.js';
import type { BadPart } from './preparer.js';

const WARNING_INTERVAL_MS = 10_000;

/** The record or timer that a task has in hand. */
export interface Culprit {
  readonly place: string;
  /** In a source, with the place of its partition among the task's. */
  readonly record?: Arrival;
  readonly from?: number;
  /** In a keyed stage. */
  readonly key?: Key;
}

export interface FailedCall {
  readonly operator: string;
  readonly kind: string;
  readonly error: unknown;
  readonly input: unknown;
}

export interface DeadLettersNeeds {
  readonly id: TaskId;
  readonly stats: { deadLetters: number; failedCalls: number };
  readonly clock: Pick<Clock, 'now'>;
  readonly logger: Logger;
  /** False where dead letters are reported in another way. */
  readonly warns: boolean;
  open(): Promise<Destination[]>;
}

/** Writes a task's dead letters, in the transaction that moves it past their records. */
export class DeadLetters {
  readonly #needs: DeadLettersNeeds;
  #destination!: Destination;
  #warnAt = -Infinity;

  constructor(needs: DeadLettersNeeds) {
    this.#needs = needs;
  }

  async open(): Promise<void> {
    if (this.#destination !== undefined) return;
    const all = await this.#needs.open();
    this.#destination = all[this.#needs.id.partition % all.length];
  }

  addUnreadable(culprit: Culprit, part: BadPart, reason: string): void {
    this.#add(culprit, { reason, part: culprit.record?.bare && part === 'value' ? undefined : part }, null);
  }

  addFailure(culprit: Culprit, { operator, kind, error, input }: FailedCall): void {
    const given = input === undefined ? undefined : shown(input);
    const { reason, stack } = described(error);
    const why = { reason, operator, call: kind, stack };
    this.#needs.stats.failedCalls++;
    this.#add(culprit, culprit.record ? { ...why, input: given } : why, Buffer.from(given ?? ''));
  }

  #add({ place, record, key }: Culprit, why: Partial<DeadLetter> & { reason: string }, input: Buffer | null): void {
    const { id, stats, clock, logger, warns } = this.#needs;
    const around =
      record === undefined
        ? { key }
        : record.bare
          ? {}
          : { ...recordFields(record.keyBytes(), record.headers()), timestamp: record.timestamp };
    const fields = { source: id.stage, origin: place, ...why, ...around };
    this.#destination.append(
      null,
      letterText(fields, record ? record.bytes() : input, this.#destination.maxRecordBytes),
      Number.NaN,
    );
    stats.deadLetters++;
    if (!warns || clock.now() < this.#warnAt) return;
    this.#warnAt = clock.now() + WARNING_INTERVAL_MS;
    // The reason can quote the record, so it goes to the dead letters and not to the log.
    const what =
      why.operator === undefined ? `The record at ${place}` : `A call of ${why.operator} threw, and its ${why.call}`;
    logger.warn(`${what} went to the dead letters, which say why.`, {
      stage: id.stage,
      deadLetters: stats.deadLetters,
    });
  }
}

/** A function can throw anything, and be given what JSON cannot hold. */
function shown(value: unknown): string {
  try {
    return toJson(value, 'number');
  } catch {
    return inspect(value);
  }
}

function described(error: unknown): { reason: string; stack?: string } {
  try {
    const stack = (error as Error | undefined)?.stack;
    const reason = error instanceof Error || typeof error === 'string' ? String(messageOf(error)) : inspect(error);
    return { reason, stack: typeof stack === 'string' ? stack : undefined };
  } catch {
    return { reason: 'it threw something that cannot be shown' };
  }
}
