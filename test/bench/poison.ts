import { loadInputs, withApp } from './bench-app.js';
import { ENGINES } from './engines.js';
import { measure, median } from './measure.js';
import { RECORDS } from './records.js';
import { digest } from './topics.js';

const EACH = 2_000_000;
const SETTING_ASIDE = ['--on-error', 'dead-letter'];
const MODES = {
  stop: { flags: [], share: 0 },
  'dead-letter, none poisoned': { flags: SETTING_ASIDE, share: 0 },
  'dead-letter, 1% poisoned': { flags: SETTING_ASIDE, share: 0.01, job: 'test/bench/poisoned-job.ts' },
};

/** What setting failed calls aside costs bill-check. The modes take turns, after one run that warms the broker. */
export async function poison(bench, { runs, scale }) {
  const records = 2 * EACH * scale;
  await loadInputs(bench, 'poison-', { orders: RECORDS.orders, payments: RECORDS.payments }, records / 2);
  const time = ({ flags, share, job }) =>
    withApp(
      bench,
      'bill-check',
      async (app) => {
        app.job = job ?? app.job;
        const { seconds } = await measure(ENGINES.headrace(app, 'bill-check', true, flags), bench.pids);
        const letters = Number.parseInt(await digest(bench.kafka, `${app.name}.dead-letters`), 10);
        if (letters !== Math.round(records * share))
          throw new Error(`There are ${letters} dead letters of ${records}.`);
        return Math.round(records / seconds / 1000);
      },
      'poison-',
    );
  await time(MODES.stop);
  const rates = Object.fromEntries(Object.keys(MODES).map((name) => [name, []]));
  for (let run = 0; run < runs; run++)
    for (const [name, mode] of Object.entries(MODES)) rates[name].push(await time(mode));
  return Object.entries(rates).map(([name, all]) => ({
    '--on-error': name,
    'k records/s': median(all),
    spread: `${Math.min(...all)} to ${Math.max(...all)}`,
    'of the first': (median(all) / median(rates.stop)).toFixed(2),
  }));
}
