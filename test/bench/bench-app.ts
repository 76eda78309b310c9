import { App } from '../support/app.js';
import { load } from './topics.js';
import { WORKLOADS } from './workloads.js';

/** Runs `use` on an app of its own, and then removes all that it stored, so that no run pays for an earlier one. */
export async function withApp(bench, service, use, inputPrefix = '') {
  const app = Object.assign(new App(bench, WORKLOADS[service].job), { inputPrefix });
  for (const name of inputPrefix ? (bench.inputs.get(inputPrefix) ?? []) : []) app.topics[name] = inputPrefix + name;
  // The records' times are years old, and retention would remove them before they were compared.
  for (const output of WORKLOADS[service].outputs)
    await app.createTopic(`${app.name}.${output}`, 4, { 'retention.ms': -1 });
  try {
    return await use(app);
  } finally {
    await app.stop();
    await app.admin(async (admin) =>
      admin.deleteTopics({ topics: (await admin.listTopics()).filter((topic) => topic.startsWith(app.name)) }),
    );
    await bench.redisCall('flushall');
  }
}

/** Makes four-partition topics named `prefix + name`, each with `count` records. */
export async function loadInputs(bench, prefix, records, count) {
  bench.inputs.set(prefix, Object.keys(records));
  const fill = async ([name, record]) => {
    await new App(bench, '').createTopic(prefix + name, 4);
    await load(bench.kafka, prefix + name, record, count);
  };
  await Promise.all(Object.entries(records).map(fill));
}
