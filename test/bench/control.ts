/** The traffic of watermarks alone: every source partition has a record each 100 ms, and a filter drops them all. */
import { setTimeout as delay } from 'node:timers/promises';
import { App } from '../support/app.js';
import { jobFile } from '../support/job-file.js';
import { cpuSeconds } from './measure.js';
import { producer } from './topics.js';

const JOB = `job.source('in', { timestamp: (time) => time }).filter(() => false).keyBy(() => 0).reduce('next', (a) => a).sink('out');`;
const SECONDS = 8;

export async function control(bench) {
  const rows = [];
  for (const partitions of [4, 16, 64]) {
    const app = new App(bench, jobFile(JOB));
    await app.source('in', partitions);
    const worker = app.start('run', ['--partitions', partitions]);
    await app.until('all tasks run', async () =>
      Object.values(await app.status()).every(({ running }) => running === partitions),
    );
    const writer = producer(bench.kafka, app.topics.in, ['-X', 'partitioner=consistent']);
    const totals = async () => {
      const ends = await app.admin((admin) => admin.fetchTopicOffsets(`${app.name}.headrace.next.1.frames`));
      // Each frame is followed by its transaction's marker.
      return {
        frames: ends.reduce((sum, { high }) => sum + high / 2, 0),
        cpu: cpuSeconds(worker.child.pid) + cpuSeconds(bench.pids[0]),
        at: Date.now(),
      };
    };
    const before = await totals();
    // Enough keys that every partition gets one.
    for (; Date.now() < before.at + 1000 * SECONDS; await delay(100))
      await writer.write(() => Date.now(), 0, 8 * partitions);
    const after = await totals();
    const rate = (field) => (1000 * (after[field] - before[field])) / (after.at - before.at);
    rows.push({
      partitions,
      'frames/s': Math.round(rate('frames')),
      'commits/s of a sender': (rate('frames') / partitions ** 2).toFixed(1),
      cores: rate('cpu').toFixed(2),
    });
    await Promise.all([writer.end(), app.stop()]);
  }
  return rows;
}
