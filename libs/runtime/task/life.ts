import type { Finish } from '../storage/checkpoint.js';

/**
 * starting     It is being restored, and takes up the phase that its checkpoint shows.
 * running      It takes input.
 * paused       It has sent its marker for a cut, and takes no input and fires no timer until that is over.
 * handingOver  It is leaving a downstream stage's old generation for the new one.
 * ending       All its input has ended, and its last timers fire. New processing-time timers are ignored.
 * ended        It has sent its end, and only repeats that to each later generation of a downstream stage.
 * retired      Its own stage's next generation carries on, and it does nothing more.
 */
export type Phase = 'starting' | 'running' | 'paused' | 'handingOver' | 'ending' | Finish;

const MOVES: Readonly<Record<Phase, readonly Phase[]>> = {
  starting: ['running', 'paused', 'ended', 'retired'],
  running: ['paused', 'handingOver', 'ending', 'retired'],
  paused: ['running'],
  handingOver: ['running', 'ending'],
  ending: ['handingOver', 'ended'],
  ended: [],
  retired: [],
};

/** Where a task is in its life. `ending` is not stored: the ends of its senders are, and they lead back to it. */
export class Life {
  #phase: Phase = 'starting';

  get phase(): Phase {
    return this.#phase;
  }

  /** How it has finished, which the next commit records. */
  get finish(): Finish | undefined {
    return this.#phase === 'ended' || this.#phase === 'retired' ? this.#phase : undefined;
  }

  enter(phase: Phase): void {
    if (phase === this.#phase) return;
    if (!MOVES[this.#phase].includes(phase)) throw new Error(`a task that is ${this.#phase} cannot become ${phase}`);
    this.#phase = phase;
  }
}
