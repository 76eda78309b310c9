/** Every pair of a left and a right click by one user that are at most 5 s apart. */
import { defineJob } from 'headrace';
import { clickSource } from '../records.js';

export default defineJob('interval-join', (job) => {
  const left = job.source('left', clickSource).keyBy((click) => click.user);
  const right = job.source('right', clickSource).keyBy((click) => click.user);
  left
    .intervalJoin(right)
    .between('-5s', '5s')
    .process('join', { processElement: (left, right, ctx) => ctx.collect({ left, right }) })
    .sink('pairs');
});
