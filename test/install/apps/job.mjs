import { count, defineJob, log } from 'headrace';

export const site = JSON.parse(process.env.SITE);

export default defineJob('visits', (job) => {
  job
    .source('in')
    .keyBy((page) => page)
    .aggregate('count', count(), (n) => log.info('Counted', { n }) ?? n)
    .sink('out');
});
