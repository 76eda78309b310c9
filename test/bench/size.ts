/** One very large key, and an upstream whose downstream never runs. */
import { App } from '../support/app.js';
import { jobFile } from '../support/job-file.js';
import { loadInputs } from './bench-app.js';
import { measure } from './measure.js';

const ONE_KEY = `job.source('in', { timestamp: () => 0 }).keyBy(() => 0).process('hold', {
  state: { all: h.listState() },
  processElement(n, ctx) { ctx.state.all.add(n); ctx.timers.registerEventTimeTimer(1 + n); },
  onTimer(time, ctx) { if (time === 1) ctx.collect(ctx.state.all.get().length); },
}).sink('out');`;

export async function size(bench, { scale }) {
  const rows = [];
  for (const [name, counts, flags] of [
    ['one key: list entries, and as many timers on one watermark', [100_000, 1_000_000], []],
    ['records sent to a stage that is not running', [500_000, 5_000_000], ['--stage', 'in']],
  ]) {
    for (const count of counts.map((each) => each * scale)) {
      await loadInputs(bench, `size-${count}-`, { in: (i) => i }, count);
      const app = Object.assign(new App(bench, jobFile(ONE_KEY)), { topics: { in: `size-${count}-in` } });
      const { seconds, peak } = await measure(() => app.start('run', ['--bounded', ...flags]));
      if (flags.length === 0 && (await app.read('out'))[0] !== count)
        throw new Error(`The list of ${count} is not whole.`);
      rows.push({
        name,
        count,
        seconds: seconds.toFixed(1),
        'peak MB': Math.round(peak),
        'tasks restarted': app.logs().split('Starting the task again').length - 1,
      });
    }
  }
  return rows;
}
