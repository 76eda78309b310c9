import { counted } from '../../errors/counted.js';
import { JobError } from '../../errors/job-error.js';
import type { DeadLetter } from '../../runtime/source/dead-letter.js';
import type { TaskReport } from '../../runtime/task/report.js';
import type { FileFeed } from './file-feed.js';

const SHOWN = 5;

/** Shows a file's first few dead letters. They wait for its first good record, since a file with none is one error. */
export class DeadLetterReport {
  readonly #feeds: ReadonlyMap<string, FileFeed>;
  readonly #show: (letter: DeadLetter) => void;
  #waiting: DeadLetter[] = [];
  readonly #taken = new Map<string, number>();

  constructor(feeds: ReadonlyMap<string, FileFeed>, say: (message: string) => void) {
    this.#feeds = feeds;
    this.#show = (letter): void => say(describe(letter));
  }

  add(json: string): void {
    const letter: DeadLetter = JSON.parse(json);
    const taken = (this.#taken.get(letter.source) ?? 0) + 1;
    this.#taken.set(letter.source, taken);
    if (this.#feeds.get(letter.source)?.input.live) this.#show(letter);
    else if (taken <= SHOWN) this.#waiting.push(letter);
  }

  /** Throws if a file has ended without one usable record. One with only a header is an export of a quiet day. */
  check(reports: readonly TaskReport[]): void {
    for (const { stage, stats } of reports) {
      const { input, exhausted } = this.#feeds.get(stage) ?? {};
      const own = this.#waiting.filter(({ source }) => source === stage);
      if (input === undefined || stats.recordsIn > stats.deadLetters - stats.failedCalls) {
        own.forEach(this.#show);
        this.#waiting = this.#waiting.filter(({ source }) => source !== stage);
      } else if (exhausted && !input.live && (stats.recordsIn > 0 || input.blank())) {
        const why =
          own.length === 0
            ? 'it has no rows'
            : `none of its ${counted(stats.recordsIn, 'row')} fits. ${own[0].origin}: ${own[0].reason}`;
        throw new JobError(`${input.name} has no usable record for ${stage}: ${why}`);
      }
    }
  }
}

function describe({ origin, operator, reason, text }: DeadLetter): string {
  return `dead letter: ${origin}: ${operator ? `${operator} failed: ` : ''}${reason}${text ? `\n  ${text.slice(0, 120).replaceAll('\n', ' ')}` : ''}`;
}
