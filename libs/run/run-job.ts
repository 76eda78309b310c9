import type { Job } from '../api/job.js';
import { messageOf } from '../errors/job-error.js';
import { withParameters } from '../formats/parameters.js';
import { lendMetrics } from '../metrics/lend-metrics.js';
import { planJob } from '../plan/planner.js';
import { logError } from '../ports/logger.js';
import { application } from './application.js';
import type { RunOptions } from './options.js';
import { readRunOptions } from './read-options.js';
import { inTime, type Runner } from './runner.js';

/** A job that runs in this process. */
export interface RunningJob {
  /** True while it runs and, on Kafka, is in the group of each of its stages. */
  readonly ready: boolean;
  /** Resolves when the job has ended or been stopped, and rejects if it has failed. Either way, all of it is closed. */
  readonly done: Promise<void>;
  /** Commits what has been done, leaves the groups and closes every connection. Only `done` tells of a failure. */
  stop(): Promise<void>;
}

/**
 * Runs a job, or some of its stages, in this process. It resolves once the job has started, and rejects if that fails.
 *
 * @example
 * const running = await runJob(defineJob('copy', (job) => job.source('in').sink('out')), { input: { in: [1, 2] } });
 * await running.done;
 */
export async function runJob<Params>(
  job: Job<unknown, Params>,
  options: RunOptions<NoInfer<Params>> = {},
): Promise<RunningJob> {
  const settings = readRunOptions(options);
  const plan = planJob(withParameters(job, settings.params), settings);
  const surroundings = application(options.logger);
  const runner: Runner = settings.kafka
    ? new (await import('./cluster/cluster-runner.js')).ClusterRunner(plan, settings, surroundings)
    : new (await import('./embedded/embedded-runner.js')).EmbeddedRunner(plan, settings, surroundings);
  const stopping = new AbortController();
  const stop = (): void => stopping.abort(options.signal?.reason);
  const takeBack =
    options.metrics &&
    lendMetrics((await runner.metrics()).registry, options.metrics, settings.app ?? plan.job, surroundings.logger.warn);
  const close = async (): Promise<void> => {
    options.signal?.removeEventListener('abort', stop);
    takeBack?.();
    await runner.close();
  };
  options.signal?.addEventListener('abort', stop);
  try {
    options.signal?.throwIfAborted();
    await inTime(runner.start(stopping.signal), stopping.signal);
    stopping.signal.throwIfAborted();
  } catch (error) {
    await close();
    throw stopping.signal.aborted ? stopping.signal.reason : error;
  }
  const done = inTime(runner.run(stopping.signal), stopping.signal).finally(close);
  // A failure that the caller does not wait for must not end the process.
  const over = done.catch((error) => logError(surroundings.logger, `Job ${plan.job} has failed: ${messageOf(error)}`));
  return {
    get ready(): boolean {
      return !stopping.signal.aborted && runner.ready;
    },
    done,
    stop(): Promise<void> {
      stop();
      return over;
    },
  };
}
