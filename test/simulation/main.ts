/** `main.ts FIRST[-LAST]` runs those seeds. */
import { simulate } from './simulate.js';

const [first, last = first] = process.argv[2].split('-').map(Number);
const faults = {};
let failed = 0;
for (let seed = first; seed <= last; seed++) {
  try {
    for (const [fault, count] of Object.entries(await simulate(seed))) faults[fault] = (faults[fault] ?? 0) + count;
  } catch (error) {
    console.log(++failed <= 3 ? error.message : error.message.split('\n', 2).join(' '));
  }
}
console.log(
  Object.entries(faults)
    .map(([fault, count]) => `${fault}: ${count}`)
    .join(', '),
);
console.log(`${last - first + 1 - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
