/** `openState` on 200,000 keys, from a process of its own, while the job takes 2,000 records a second. */
import { App } from '../support/app.js';
import { run } from '../support/processes.js';
import { median } from './measure.js';
import { load } from './topics.js';
import { trickle } from './trickle.js';

export async function reading(bench, { runs, scale }) {
  const [app, keys] = [new App(bench, 'services/totals'), 200_000 * scale];
  const payment = (i) => ({ account: `account-${(i * 7919) % keys}`, cents: i % 1000 });
  await app.source('payments', 4);
  await load(bench.kafka, app.topics.payments, payment, keys);
  const worker = app.start('run');
  await app.until('all keys are in', async () => (await app.status()).total.keys === keys, { every: 1000 });
  const input = await trickle(bench.kafka, app.topics.payments, 4, payment);
  const args = ['--import', 'tsx', 'test/bench/reader.ts', bench.kafka, bench.redis, app.name, keys, runs];
  const rounds = JSON.parse(await run(process.execPath, args.map(String)));
  await input.stop();
  await worker.stop('SIGTERM');
  await app.command('reset', ['--yes']);
  return Object.keys(rounds[0]).map((measure) => {
    const all = rounds.map((round) => Number(round[measure].toPrecision(3)));
    return { measure, median: median(all), spread: `${Math.min(...all)} to ${Math.max(...all)}` };
  });
}
