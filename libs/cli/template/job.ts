import { count, defineJob, sideOutput, tumbling } from 'headrace';
import { z } from 'zod';

const View = z.object({ page: z.string(), at: z.date() });
const late = sideOutput<z.infer<typeof View>>('late');

export default defineJob('page-views', (job) => {
  job
    .source('views', { schema: View, timestamp: (view) => view.at, outOfOrderness: '5s' })
    .keyBy((view) => view.page)
    .window(tumbling('1m'), { late })
    .aggregate('count', count(), (views, { key, window }) => ({ page: key, minute: new Date(window.start), views }))
    .sink('counts');
});
