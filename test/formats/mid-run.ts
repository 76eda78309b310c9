import { testJob } from 'headrace/testing';
import { EVENTS, RATES } from './job.js';

async function settled(app, stages) {
  await app.until('the stages have caught up', async () => {
    const status = await app.status();
    return stages.every((stage) => status[stage].recordsIn > 0 && status[stage].backlog === 0);
  });
}

/** A third of the events is processed, with a rescale half way, a third is left in frames, and a third is left unread. */
export async function leaveInMidRun(app) {
  await app.source('rates', 1, RATES);
  await app.source('events', 1);
  const all = app.worker(['--partitions', 1]);
  await settled(app, ['price']);
  await app.write('events', EVENTS.slice(0, 6));
  await app.awaitOutput('prices', 6);
  await app.command('rescale', ['--stage', 'keep', '--partitions', 2]);
  await app.write('events', EVENTS.slice(6, 14));
  await app.awaitOutput('prices', 14);
  await settled(app, ['count', 'visit', 'meet', 'keep', 'sliced', 'folded', 'listed']);
  await all.stop('SIGTERM');
  await app.write('events', EVENTS.slice(14, 26));
  const source = app.worker(['--stage', 'events']);
  await app.until('the source has read them', async () => (await app.status()).events.watermark >= EVENTS[25].at - 1);
  await source.stop('SIGTERM');
  await app.write('events', EVENTS.slice(26));
}

export const SAVED_EVENTS = 14;

/** Takes a savepoint after the first events. */
export async function saveInMidRun(app, file) {
  await app.source('rates', 1, RATES);
  await app.source('events', 1);
  app.worker(['--partitions', 1]);
  await settled(app, ['price']);
  await app.write('events', EVENTS.slice(0, SAVED_EVENTS));
  await app.awaitOutput('prices', SAVED_EVENTS);
  await app.command('savepoint', ['--to', file]);
  await app.stop();
}

/** All that each output must have after so many events. */
export async function undisturbed(job, outputs, events = EVENTS.length) {
  const driver = await testJob(job);
  await driver.push('rates', RATES);
  await driver.push('events', EVENTS.slice(0, events));
  return Object.fromEntries(outputs.map((name) => [name, driver.take(name)]));
}
