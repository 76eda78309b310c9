/** Draws `docs/throughput.svg` from the first table of `docs/performance.md`. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/tools.js';

const [LEFT, BARS, LINE, GAP] = [230, 440, 14, 10];

const [table] = /(^\|.*\n)+/m.exec(readFileSync(join(ROOT, 'docs/performance.md'), 'utf8'));
const [head, , ...rows] = table
  .trim()
  .split('\n')
  .map((line) => line.split('|').map((cell) => cell.trim()));
const columns = ['Headrace', 'Flink, heap', 'Flink, RocksDB', 'Kafka Streams'].map((engine) => head.indexOf(engine));
const rateOf = (shown) => Number(shown.replace(',', ''));
const fastest = Math.max(...rows.flatMap((row) => columns.map((column) => rateOf(row[column]))));

let y = 24;
const shapes = rows.flatMap((row) => {
  y += GAP;
  const title = `<text x="10" y="${y + LINE}" font-weight="bold">${row[1]}</text>`;
  const bars = columns
    .filter((column) => row[column] !== '')
    .flatMap((column) => {
      y += LINE;
      const width = Math.round((BARS * rateOf(row[column])) / fastest);
      const fill = column === columns[0] ? '#0b6bcb' : '#9aa5b1';
      return [
        `<text x="${LEFT - 8}" y="${y}" text-anchor="end">${head[column]}</text>`,
        `<rect x="${LEFT}" y="${y - 10}" width="${width}" height="11" fill="${fill}"/>`,
        `<text x="${LEFT + width + 6}" y="${y}">${row[column]}</text>`,
      ];
    });
  return [title, ...bars];
});

writeFileSync(
  join(ROOT, 'docs/throughput.svg'),
  `<svg xmlns="http://www.w3.org/2000/svg" width="${LEFT + BARS + 60}" height="${y + 16}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="white"/>
<text x="10" y="22">Thousands of input records a second, exactly once, on two shared cores</text>
${shapes.join('\n')}
</svg>
`,
);
