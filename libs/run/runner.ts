import { JobError } from '../errors/job-error.js';
import type { Metrics } from '../metrics/metrics.js';

/** Kubernetes kills a pod 30 s after asking it to stop. */
const STOP_TIMEOUT_MS = 25_000;

/** One process's part of a job, on Kafka or on files. */
export interface Runner {
  readonly ready: boolean;
  /** Call before `start`, if at all. */
  metrics(): Promise<Metrics>;
  /** Does all that could refuse the job. */
  start(stop: AbortSignal): Promise<void>;
  /** Resolves when the job has ended, or when all is committed after `stop` has aborted. */
  run(stop: AbortSignal): Promise<void>;
  /** Lets go of everything, at any point. */
  close(): Promise<void>;
}

/** Rejects if `work` goes on for too long after `stop` has aborted. */
export function inTime<T>(work: Promise<T>, stop: AbortSignal): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  return new Promise<T>((resolve, reject) => {
    const overdue =
      'The last commit did not finish in time. Nothing is lost: the next start goes on from the one before.';
    const begin = (): void => {
      timer = setTimeout(() => reject(new JobError(overdue)), STOP_TIMEOUT_MS);
    };
    if (stop.aborted) begin();
    else stop.addEventListener('abort', begin);
    work.then(resolve, reject).finally(() => {
      stop.removeEventListener('abort', begin);
      clearTimeout(timer);
    });
  });
}
