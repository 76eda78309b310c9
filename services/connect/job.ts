/** Connects two streams and maps each its own way. Unlike in a union, their types could differ. */
import { defineJob } from 'headrace';

export default defineJob('connect', (job) => {
  const first = job.fromData('first', [10, 20, 30]);
  const second = job.fromData('second', [11, 22, 31]);
  first
    .connect(second)
    .map(
      (n) => `${n}s1`,
      (n) => `${n}s2`,
    )
    .sink('labels');
});
