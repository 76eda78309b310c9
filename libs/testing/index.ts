export type { KeySnapshot } from '../runtime/admin/read-key.js';
export { type OutputRecord, type TestDriver, type TestOptions, testJob } from './driver.js';
