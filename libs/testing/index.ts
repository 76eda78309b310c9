export type { KeySnapshot } from '../runtime/admin/key-state.js';
export { type OutputRecord, type TestDriver, type TestOptions, testJob } from './driver.js';
