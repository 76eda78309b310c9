/** What a user does to a simulated job besides running it. Each resolves with the refusal, if there is one. */
import { applyChange } from '../../libs/runtime/admin/apply-change.js';
import { Savepoint } from '../../libs/runtime/savepoint/savepoint-reader.js';
import { needsStart, startFrom } from '../../libs/runtime/savepoint/start-from.js';
import { takeSavepoint } from '../../libs/runtime/savepoint/take-savepoint.js';

export function apply(sim, plan, options = {}) {
  sim.plan.replaced = true;
  return sim.command(
    (site, layouts) => applyChange(site, layouts, { ...sim.options, ...options }, (line) => sim.said.push(line)),
    plan,
  );
}

/** `file` gets the `chunks`. Each takes `writeMs`, so that the job changes its state meanwhile. */
export function savepoint(sim, file, { stop = false, writeMs = 0 } = {}) {
  return sim.command((site, layouts) => {
    const chunks = [];
    const target = {
      write: async (bytes) => void chunks.push(bytes),
      restart: async () => void chunks.splice(0),
      finish: async () => void Object.assign(file, { chunks: [...chunks] }),
    };
    const scan = (view) => (cursor) => sim.world.delay(writeMs).then(() => view.scan(cursor));
    const store = { ...site.store, task: (name) => ({ ...site.store.task(name), scan: scan(site.store.task(name)) }) };
    return takeSavepoint({ ...site, store }, layouts, target, stop, (line) => sim.said.push(line));
  });
}

export function openSavepoint({ chunks }) {
  return Savepoint.open({ name: 'saved', read: () => chunks });
}

export function restore(sim, file, options = {}) {
  return sim.command(async (site, layouts) => {
    const all = { ...sim.options, ...options };
    if (await needsStart(layouts))
      await startFrom(site, layouts, await openSavepoint(file), all, (line) => sim.said.push(line));
  });
}

/** Leaves only the sources and the outputs. */
export function wipe({ log, store }) {
  for (const name of log.topics.keys()) if (name.startsWith('sim.headrace.')) log.topics.delete(name);
  store.views.clear();
  store.boards.clear();
}

/** Puts a copy in a topic's place, with another id and other offsets. */
export function mirror({ log }, name) {
  const { partitions } = log.topics.get(name);
  log.topics.delete(name);
  log.addTopic(name, partitions.length);
  for (const [p, { records }] of partitions.entries()) {
    Object.assign(log.topics.get(name).partitions[p], { start: 70 + p, end: 70 + p });
    for (const { bytes, timestamp } of records) log.send(name, p, { key: null, value: bytes, timestamp });
  }
}
