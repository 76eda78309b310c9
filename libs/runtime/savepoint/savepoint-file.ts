import { createReadStream } from 'node:fs';
import { fileFault } from '../../errors/job-error.js';
import type { SavepointBytes } from './savepoint-reader.js';

export function savepointFile(path: string, name: string = path): SavepointBytes {
  return {
    name,
    async *read() {
      try {
        yield* createReadStream(path, { highWaterMark: 1024 * 1024 });
      } catch (error) {
        throw fileFault('read', name, error);
      }
    },
  };
}
