import { JobError } from '../../errors/job-error.js';
import type { DeadLetter } from '../../runtime/source/dead-letter.js';
import type { TaskReport } from '../../runtime/task/report.js';
import type { OpenInput } from '../open-input.js';
import { counted, say } from '../terminal.js';

const SHOWN = 5;

/** Shows a file's first few dead letters. They wait for its first good record, since a file with none is one error. */
export class DeadLetterReport {
  readonly #inputs: ReadonlyMap<string, OpenInput>;
  #waiting: DeadLetter[] = [];
  readonly #taken = new Map<string, number>();

  constructor(inputs: ReadonlyMap<string, OpenInput>) {
    this.#inputs = inputs;
  }

  add(json: string): void {
    const letter: DeadLetter = JSON.parse(json);
    const taken = (this.#taken.get(letter.source) ?? 0) + 1;
    this.#taken.set(letter.source, taken);
    if (this.#inputs.get(letter.source)?.live) show(letter);
    else if (taken <= SHOWN) this.#waiting.push(letter);
  }

  /** Throws if a file has ended without one usable record. One with only a header is an export of a quiet day. */
  check(reports: readonly TaskReport[]): void {
    for (const { stage, stats, finished } of reports) {
      const input = this.#inputs.get(stage);
      const own = this.#waiting.filter(({ source }) => source === stage);
      if (input === undefined || stats.recordsIn > stats.deadLetters - stats.failedCalls) {
        own.forEach(show);
        this.#waiting = this.#waiting.filter(({ source }) => source !== stage);
      } else if (finished && !input.live && (stats.recordsIn > 0 || input.blank())) {
        const why =
          own.length === 0
            ? 'it has no rows'
            : `none of its ${counted(stats.recordsIn, 'row')} fits. ${own[0].origin}: ${own[0].reason}`;
        throw new JobError(`${input.name} has no usable record for ${stage}: ${why}`);
      }
    }
  }
}

function show({ origin, operator, reason, text }: DeadLetter): void {
  say(
    `dead letter: ${origin}: ${operator ? `${operator} failed: ` : ''}${reason}${text ? `\n  ${text.slice(0, 120).replaceAll('\n', ' ')}` : ''}`,
  );
}
