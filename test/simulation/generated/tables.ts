/**
 * Tables and a chained job, at the side of a case's first source. The table `tbl` has its rows before the job starts, so
 * every record must find its own. What `relay` reads was in order of time where it was written, so none of it may be late.
 */
import * as h from 'headrace';
import { lateComer } from './editions.js';
import { groupBy } from './model.js';
import { insist, insistSame } from './violation.js';

/** Each key has rows from three times. `k4` is then deleted. */
const TIMES = [-9000, -5000, 3000];
const KEYS = ['k0', 'k1', 'k2', 'k3', 'k4'];
const FAR_BACK = '1d';

const keyOf = ({ key }) => key;
export const sourceOf = (job) => job.sources.find(({ name }) => name !== lateComer(job));
/** A rewind would write to the relay again. */
export const hasRelay = (job) => job.tables && sourceOf(job).time && !job.events.some(({ kind }) => kind === 'rewind');

export function makeTopics(job, sim) {
  if (!job.tables) return;
  for (const name of ['tbl', 'relay']) sim.log.addTopic(name, 3);
  sim.topics.set('relay', 'relay');
  for (const [n, key] of KEYS.entries()) {
    for (const from of TIMES) sim.log.send('tbl', n % 2, { key, value: JSON.stringify({ key, from }), timestamp: 0 });
  }
  sim.log.send('tbl', 0, { key: 'k4', value: null, timestamp: 4000 });
}

export function addTables(job, builder, streams) {
  if (!job.tables) return;
  const { name, time } = sourceOf(job);
  const records = streams[name];
  const table = builder.table('tbl', { key: keyOf, timestamp: ({ from }) => from, idleAfter: 1000 });
  const found = ({ id, key, ts }, row) => ({ id, key, ts, from: row?.from });
  records
    .lookup(
      'latest',
      table.filter(() => true),
      keyOf,
      found,
    )
    .sink('latest');
  if (time) records.lookup('as-of', table, keyOf, found, { asOf: true, history: FAR_BACK }).sink('as-of');

  // One stage settles the order of each key's records, and the tables after it must end as its last ones say.
  const ordered = records
    .keyBy(keyOf)
    .toTable()
    .changes('settled')
    .map(({ row }) => row);
  const rows = ordered
    .keyBy(keyOf)
    .toTable()
    .filter(({ n }) => n > 0);
  const joined = rows.join('joined', table, ({ n }, { from }) => ({ n, from }));
  ordered.sink('settled');
  joined
    .groupBy(({ n }) => n % 2)
    .aggregate('sums', h.combine({ n: h.count(), sum: h.sum(({ n }) => n / 10) }))
    .changes('sum-rows')
    .sink('sums');
  rows
    .groupBy(({ n }) => n % 2)
    .aggregate(
      'tops',
      h.max(({ n }) => n),
    )
    .changes('top-rows')
    .sink('tops');

  if (!hasRelay(job)) return;
  const inOrder = (stream, stage) =>
    stream.keyBy(keyOf).process(stage, {
      ordered: true,
      late: h.sideOutput(`${stage}-late`),
      processElement: (record, ctx) => ctx.collect(record),
    });
  inOrder(records, 'relay-out').sink('relay', { key: keyOf });
  // A time of -1 would pass for Kafka's lack of one.
  inOrder(
    builder.source('relay', { timestamp: ({ ts }) => (ts === -1 ? -0.5 : ts), watermarks: 'upstream' }),
    'relay-in',
  ).sink('relayed');
}

/** Says how the reading job's time is behind the writing one's, if it is. */
export function relayLag(job, sim) {
  if (!hasRelay(job)) return undefined;
  const timeAt = (output) =>
    Math.min(
      ...sim
        .tasks()
        .flatMap((task) =>
          task.chain.sinks.flatMap((sink) => (sink.name !== output ? [] : task.finished ? Infinity : sink.time)),
        ),
    );
  return timeAt('relayed') < timeAt('relay')
    ? `relayed time is at ${timeAt('relayed')}, not ${timeAt('relay')}`
    : undefined;
}

export function checkTables(job, { outputOf }) {
  if (!job.tables) return;
  const { name, time } = sourceOf(job);
  const rowAt = (key, ts) => (key === 'k4' && ts >= 4000 ? undefined : TIMES.findLast((from) => from <= ts));
  for (const [output, timeOf] of [['latest', () => Infinity], ...(time ? [['as-of', ({ ts }) => ts]] : [])]) {
    const expected = outputOf(name).map((record) => `${record.id} ${rowAt(record.key, timeOf(record))}`);
    insistSame(
      outputOf(output).map(({ id, from }) => `${id} ${from}`),
      expected,
      'lookup',
      output,
    );
  }
  const last = (output) => [...groupBy(outputOf(output), keyOf).values()].map((all) => all.at(-1));
  const shown = (output) =>
    last(output).flatMap(({ key, row }) => (row === undefined ? [] : `${key} ${row.n ?? row} ${row.sum?.toFixed(1)}`));
  const groups = (rows) => [
    ...groupBy(
      rows.map(({ n }) => n),
      (n) => n % 2,
    ),
  ];
  const rows = last('settled').filter(({ n }) => n > 0);
  const sums = groups(rows.filter(({ key }) => key !== 'k4')).map(
    ([group, all]) => `${group} ${all.length} ${(all.reduce((a, b) => a + b) / 10).toFixed(1)}`,
  );
  insistSame(shown('sums'), sums, 'table', 'sums');
  insistSame(
    shown('tops'),
    groups(rows).map(([group, all]) => `${group} ${Math.max(...all)} undefined`),
    'table',
    'tops',
  );
  const late = outputOf('relay-in-late');
  insist(late.length === 0, 'late', () => `${late.map(({ id }) => id)} is late after the relay`);
}
