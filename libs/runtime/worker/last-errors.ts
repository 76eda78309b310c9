import { messageOf } from '../../errors/job-error.js';
import type { Board } from '../../ports/store.js';
import { unseal } from '../../values/sealed.js';
import { errorsName } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { sealed } from './board.js';

const MAX_LENGTH = 2000;

export interface LastError {
  /** In milliseconds since the epoch. */
  readonly at: number;
  readonly message: string;
  /** True if it ended its worker, and false if a task only started again. */
  readonly fatal: boolean;
}

/** Keeps each stage's last error in Redis, where it outlasts the process. */
export class LastErrors {
  readonly #clock: Site['clock'];
  readonly #board: Board;
  readonly #unposted = new Map<string, LastError>();

  constructor({ store, app, clock }: Pick<Site, 'store' | 'app' | 'clock'>) {
    this.#clock = clock;
    this.#board = store.board(errorsName(app));
  }

  note(stage: string, error: unknown, fatal: boolean): void {
    if (this.#unposted.get(stage)?.fatal) return;
    this.#unposted.set(stage, { at: this.#clock.now(), message: messageOf(error).slice(0, MAX_LENGTH), fatal });
  }

  /** What cannot be posted now is kept for the next time. */
  async post(): Promise<void> {
    if (this.#unposted.size === 0) return;
    const errors = [...this.#unposted];
    await this.#board.exchange(new Map(errors.map(([stage, error]) => [stage, sealed([stage, error])])));
    for (const [stage, error] of errors) if (this.#unposted.get(stage) === error) this.#unposted.delete(stage);
  }

  async read(): Promise<Map<string, LastError>> {
    const posted = await this.#board.exchange(new Map());
    return new Map(posted.map((bytes) => unseal(bytes, "A stage's last error").value() as [string, LastError]));
  }
}
