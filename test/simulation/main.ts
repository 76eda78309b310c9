/**
 * `main.ts FIRST[-LAST] [--written]` runs those seeds on every core: of the generated jobs, or of the written ones.
 * The first seeds to break each rule are shrunk and printed.
 */
import { fork } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { checkCase } from './generated/check.js';
import { drawCase } from './generated/draw.js';
import { describe, shrink } from './generated/shrink.js';
import { simulate } from './simulate.js';

const SHOWN_FOR_EACH_RULE = 2;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { written: { type: 'boolean' }, share: { type: 'string' } },
});
const [first, last = first] = positionals[0].split('-').map(Number);
const shares = Math.min(availableParallelism(), last - first + 1);

function addTo(totals, counts) {
  for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count;
  return totals;
}

async function runShare(share) {
  const totals = {};
  // In runs of ten, since what a seed draws also depends on its remainders.
  for (let seed = first; seed <= last; seed++) {
    if (Math.floor((seed - first) / 10) % shares !== share) continue;
    try {
      addTo(totals, { passed: 1, ...(await (values.written ? simulate(seed) : checkCase(drawCase(seed)))) });
    } catch (error) {
      const broken = `broke "${error.rule ?? 'results'}"`;
      addTo(totals, { failed: 1, [broken]: 1 });
      if (totals[broken] > SHOWN_FOR_EACH_RULE)
        console.log(`Seed ${seed}: ${error.message.split('\n', 1)[0].slice(0, 200)}`);
      else
        console.log(
          `\nSeed ${seed}: ${values.written ? error.message : describe(await shrink(drawCase(seed), error))}\n`,
        );
    }
  }
  return totals;
}

function forkShare(share) {
  const child = fork(process.argv[1], [...process.argv.slice(2), '--share', share]);
  return new Promise((resolve, reject) =>
    child.on('message', resolve).on('exit', (code) => reject(new Error(`Share ${share} ended with ${code}`))),
  );
}

if (values.share !== undefined) {
  process.send(await runShare(Number(values.share)), () => process.disconnect());
} else {
  const results = await Promise.all(Array.from({ length: shares }, (_, share) => forkShare(share)));
  const { passed = 0, failed = 0, ...counts } = results.reduce(addTo, {});
  console.log(
    Object.entries(counts)
      .map(([name, count]) => `${name}: ${count}`)
      .join(', '),
  );
  console.log(`${passed} passed, ${failed} failed`);
  process.exitCode = failed > 0 ? 1 : 0;
}
