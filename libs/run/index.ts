export { openState, type StateReader } from './open-state.js';
export type { RunOptions, StateOptions } from './options.js';
export { type RunningJob, runJob } from './run-job.js';
