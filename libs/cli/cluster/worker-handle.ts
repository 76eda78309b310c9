import type { Health } from '../../metrics/metrics-server.js';

/** A worker, in this process or in a child. */
export interface WorkerHandle {
  /** The app's name, once the job has loaded and the flags are known to fit it. */
  app(): Promise<string>;
  /** Makes the app from `--from`, if it has that and does not exist. */
  restore(): Promise<void>;
  /** Makes or checks the layout and topics, as `run` would. */
  prepare(): Promise<void>;
  /** Resolves when a bounded job has ended, or when all is committed after `stop` has aborted. */
  run(stop: AbortSignal): Promise<void>;
  health(): Promise<Health>;
}
