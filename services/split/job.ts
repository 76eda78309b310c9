/** Splits one stream into three with side outputs. */
import { defineJob, sideOutput } from 'headrace';
import { clickSource } from '../records.js';

interface Visit {
  user: string;
  url: string;
}

const matt = sideOutput<Visit>('matt');
const jack = sideOutput<Visit>('jack');

export default defineJob('split', (job) => {
  job
    .source('clicks', clickSource)
    .process('route', {
      sideOutputs: [matt, jack],
      processElement(click, ctx) {
        const { user, url } = click;
        if (user === 'matt') ctx.output(matt, { user, url });
        else if (user === 'jack') ctx.output(jack, { user, url });
        else ctx.collect(click);
      },
    })
    .sink('others');
});
