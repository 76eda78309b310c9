import { withAdmin } from '../support/app.js';
import { loadInputs, withApp } from './bench-app.js';
import { ENGINES } from './engines.js';
import { measure, median } from './measure.js';
import { RECORDS } from './records.js';
import { digest } from './topics.js';
import { WORKLOADS } from './workloads.js';

const SLOW = ['flink-rocksdb', 'kafka-streams'];
const ON_OTHER_NODE = ['top-n', 'bill-check', 'sessions'];

/** The inputs of all workloads together would not fit in the page cache. */
async function replaceInputs(bench, records, count) {
  const topics = bench.inputs.get('') ?? [];
  if (topics.length > 0) await withAdmin(bench.kafka, (admin) => admin.deleteTopics({ topics }));
  await loadInputs(bench, '', records, count);
}

/** Times each engine on each workload, taking turns, and checks that all wrote the same. */
export async function throughput(bench, { runs, slowRuns, scale, node, only }) {
  const rows = [];
  const launchers = { ...ENGINES, 'other-node': (app, service) => ENGINES.headrace(app, service, true, [], node) };
  for (const [service, { inputs, each, peers }] of Object.entries(WORKLOADS)) {
    const engines = ['headrace', ...peers].filter((engine) => only(engine, Object.keys(ENGINES)));
    if (node !== undefined && ON_OTHER_NODE.includes(service)) engines.push('other-node');
    if (!only(service, Object.keys(WORKLOADS))) continue;
    if (String(bench.inputs.get('')) !== String(inputs))
      await replaceInputs(bench, Object.fromEntries(inputs.map((name) => [name, RECORDS[name]])), each * scale);
    const results = Object.fromEntries(engines.map((engine) => [engine, []]));
    // A broker that has not been read yet is slower, which would count against whichever engine is first.
    if (rows.length === 0) await withApp(bench, service, (app) => measure(ENGINES[engines[0]](app, service, true)));
    let expected;
    for (let run = 0; run < runs; run++) {
      for (const engine of engines.filter((each) => run < slowRuns || !SLOW.includes(each))) {
        await withApp(bench, service, async (app) => {
          const result = await measure(launchers[engine](app, service, true), bench.pids);
          const written = (
            await Promise.all(WORKLOADS[service].outputs.map((output) => digest(bench.kafka, `${app.name}.${output}`)))
          ).join(' ');
          expected ??= written;
          if (written !== expected)
            throw new Error(`${engine} wrote ${written} on ${service}, and ${engines[0]} wrote ${expected}`);
          results[engine].push(result);
          console.error(
            `${service} ${engine}: ${result.seconds.toFixed(1)} s, ${result.cpu.toFixed(0)} s of CPU, ${result.peak.toFixed(0)} MB, outputs ${written}`,
          );
        });
      }
    }
    for (const [engine, measured] of Object.entries(results)) {
      const rates = measured.map(({ seconds }) => Math.round((inputs.length * each * scale) / seconds / 1000));
      const most = (field) => Math.round(Math.max(...measured.map((result) => result[field])));
      const cpu = Math.round(median(measured.map((result) => result.cpu)));
      rows.push({
        service,
        engine,
        'k records/s': median(rates),
        spread: `${Math.min(...rates)} to ${Math.max(...rates)}`,
        'CPU s': cpu,
        'peak MB': most('peak'),
        'all processes MB': most('total'),
      });
    }
  }
  return rows;
}
