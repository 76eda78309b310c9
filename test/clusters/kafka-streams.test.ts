/** Seeded updates and deletes must leave the same tables here as in Kafka Streams. */
import { isDeepStrictEqual } from 'node:util';
import { expect, test } from 'vitest';
import { peer } from '../bench/engines.js';
import { Dice } from '../simulation/world.js';
import { succeeded } from '../support/app.js';
import { jobFile } from '../support/job-file.js';
import { useApp } from '../support/use-app.js';

const OUTPUTS = ['inner', 'left', 'full', 'sums', 'counts'];
const JOB = `const [a, b] = ['a', 'b'].map((name) => job.table(name, { key: (row) => row.id }));
const pair = (left, right) => ({ left: left?.n ?? -1, right: right?.n ?? -1 });
const inner = a.join('inner-join', b, pair);
inner.sink('inner');
a.filter((row) => row.n % 3 > 0).join('left-join', b, pair, { outer: 'left' }).sink('left');
a.join('full-join', b.map((row) => ({ n: 2 * row.n })), pair, { outer: 'full' }).sink('full');
inner.groupBy(({ left }) => 'g' + (left % 40)).aggregate('sum', h.sum(({ right }) => right)).sink('sums');
b.groupBy(({ n }) => 'g' + n).aggregate('count', h.count()).sink('counts');`;

async function tableIn(app, topic) {
  const lines = await app.kcat(['-C', '-e', '-q', '-X', 'fetch.wait.max.ms=20', '-t', topic, '-f', '%k\t%s\n']);
  const rows = new Map(lines.split('\n').map((line) => line.split('\t')));
  return Object.fromEntries([...rows].filter(([, row]) => row));
}

test.each([1, 2, 3])('joins and regrouping end as in Kafka Streams, seed %i', async (seed) => {
  const [app, dice] = [useApp(jobFile(JOB)), new Dice(seed)];
  const change = (id) => `${id}\t${dice.chance(0.25) ? '' : JSON.stringify({ id, n: 1 + dice.below(150) })}\n`;
  for (const name of ['a', 'b']) {
    await app.source(name, 4);
    const changes = Array.from({ length: 3000 }, () => change(`k${dice.below(100 * seed)}`));
    await app.kcat(
      ['-P', '-t', app.topics[name], '-K', '\t', '-Z', '-X', 'partitioner=murmur2_random'],
      changes.join(''),
    );
  }
  const theirs = `${app.name}-streams`;
  for (const output of OUTPUTS) await app.createTopic(`${theirs}.${output}`, 2);
  app.processes.push(peer('streams', 'StreamsTables', [app.servers.kafka, theirs, app.topics.a, app.topics.b], '1g')());
  await succeeded(app.worker(['--partitions', 3, '--bounded']));
  for (const output of OUTPUTS) {
    const ours = await tableIn(app, `${app.name}.${output}`);
    expect(Object.keys(ours).length).toBeGreaterThan(20);
    await app.until(`${output} is the same`, async () =>
      isDeepStrictEqual(await tableIn(app, `${theirs}.${output}`), ours),
    );
  }
});
