/** Checks readings against rules that are broadcast to every task, and can change while the job runs. */
import { defineJob, mapState } from 'headrace';
import { z } from 'zod';
import { readingSource } from '../records.js';

const Rule = z.object({ name: z.string(), above: z.number() });

export default defineJob('rules', (job) => {
  const readings = job.source('readings', readingSource);
  const rules = job
    .source('rules', { schema: Rule, loadFirst: true })
    .broadcast({ limits: mapState<string, number>() });

  // Every breach. This needs no key.
  readings
    .connect(rules)
    .process('check', {
      processElement({ id, vc }, ctx) {
        for (const [rule, above] of ctx.broadcastState.limits) if (vc > above) ctx.collect({ rule, id, vc });
      },
      processBroadcastElement({ name, above }, ctx) {
        ctx.broadcastState.limits.put(name, above);
      },
    })
    .sink('breaches');

  // Every breach that directly follows another of the same rule by the same sensor.
  readings
    .keyBy((reading) => reading.id)
    .connect(rules)
    .process('repeat', {
      state: { breached: mapState<string, true>() },
      processElement({ id, vc }, ctx) {
        for (const [rule, above] of ctx.broadcastState.limits) {
          if (vc <= above) ctx.state.breached.remove(rule);
          else if (ctx.state.breached.contains(rule)) ctx.collect({ rule, id, vc });
          else ctx.state.breached.put(rule, true);
        }
      },
      processBroadcastElement({ name, above }, ctx) {
        ctx.broadcastState.limits.put(name, above);
      },
    })
    .sink('repeats');
});
