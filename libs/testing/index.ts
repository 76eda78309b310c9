export type { KeySnapshot } from '../runtime/reading/key-viewer.js';
export { type OutputRecord, type TestDriver, type TestOptions, testJob } from './driver.js';
