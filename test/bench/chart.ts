/** Draws `docs/throughput.svg` from the first table of `docs/performance.md`. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/tools.js';

const [LEFT, BARS, LINE, GAP] = [230, 440, 20, 12];

const [table] = /(^\|.*\n)+/m.exec(readFileSync(join(ROOT, 'docs/performance.md'), 'utf8'));
const rows = table
  .trim()
  .split('\n')
  .slice(2)
  .map((line) => line.split('|').map((cell) => cell.trim()))
  .map(([, job, engine, shown]) => ({ job, engine, shown, rate: Number(shown.replace(',', '')) }));
const fastest = Math.max(...rows.map(({ rate }) => rate));

let y = 20;
const shapes = rows.flatMap(({ job, engine, shown, rate }) => {
  y += job === '' ? LINE : LINE + GAP;
  const width = Math.round((BARS * rate) / fastest);
  const fill = engine === 'Headrace' ? '#0b6bcb' : '#9aa5b1';
  return [
    ...(job === '' ? [] : [`<text x="10" y="${y}" font-weight="bold">${job.split(',')[0]}</text>`]),
    `<text x="${LEFT - 8}" y="${y}" text-anchor="end">${engine}</text>`,
    `<rect x="${LEFT}" y="${y - 12}" width="${width}" height="15" fill="${fill}"/>`,
    `<text x="${LEFT + width + 6}" y="${y}">${shown}</text>`,
  ];
});

writeFileSync(
  join(ROOT, 'docs/throughput.svg'),
  `<svg xmlns="http://www.w3.org/2000/svg" width="${LEFT + BARS + 60}" height="${y + 16}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>
<text x="10" y="22">Thousands of input records a second, exactly once, on two shared cores</text>
${shapes.join('\n')}
</svg>
`,
);
