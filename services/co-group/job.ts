/** A user's left and right clicks in each 5 s window, even where one side has none. */
import { defineJob, tumbling } from 'headrace';
import { clickSource } from '../records.js';

export default defineJob('co-group', (job) => {
  job
    .source('left', clickSource)
    .coGroup(job.source('right', clickSource))
    .where((left) => left.user)
    .equalTo((right) => right.user)
    .window(tumbling('5s'))
    .apply('group', (left, right, { key, window }) => ({ user: key, windowEnd: window.end, left, right }))
    .sink('groups');
});
