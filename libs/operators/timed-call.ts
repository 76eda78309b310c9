import { JobError } from '../errors/job-error.js';
import type { Clock } from '../time/clock.js';

/** Rejects at the timeout, or when `call` is aborted, whether or not the user's function heeds its signal. */
export async function timedCall<T>(
  clock: Pick<Clock, 'after'>,
  timeout: number,
  call: AbortController,
  fn: (signal: AbortSignal) => T,
): Promise<Awaited<T>> {
  const cancel = clock.after(timeout, () =>
    call.abort(new JobError(`The call took more than its timeout of ${timeout} ms.`)),
  );
  try {
    return await new Promise<Awaited<T>>((resolve, reject) => {
      call.signal.addEventListener('abort', () => reject(call.signal.reason));
      Promise.resolve(fn(call.signal)).then(resolve, reject);
    });
  } finally {
    cancel();
  }
}
