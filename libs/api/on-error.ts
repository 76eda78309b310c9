import { checkChoice, refuse } from './checks.js';

/** What happens when a function throws: the job stops, or the call is undone and its record is set aside. */
export type OnError = 'stop' | 'dead-letter';

/** Settings of a whole job. The flags of the same names override them. */
export interface JobOptions {
  /** The default is `'stop'`. An operator's own `onError` overrides it. */
  onError?: OnError;
  /** The job still stops if more than this share of an operator's calls fail. The default is 0.1. */
  maxErrorShare?: number;
}

export function checkOnError(owner: string, onError: OnError | undefined): OnError | undefined {
  return checkChoice(`onError of ${owner}`, onError, onError === undefined ? [undefined] : ['stop', 'dead-letter']);
}

export function checkShare(what: string, share: number): number {
  return typeof share === 'number' && share >= 0 && share <= 1 ? share : refuse(what, 'a number from 0 to 1', share);
}
