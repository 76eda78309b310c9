/** Every pair of a left and a right click by one user in one 5 s window. */
import { defineJob, tumbling } from 'headrace';
import { clickSource } from '../records.js';

export default defineJob('window-join', (job) => {
  job
    .source('left', clickSource)
    .join(job.source('right', clickSource))
    .where((left) => left.user)
    .equalTo((right) => right.user)
    .window(tumbling('5s'))
    .apply('join', (left, right) => ({ left, right }))
    .sink('pairs');
});
