/** Runs top-n on its sample, with one process for each stage, on a Kafka and a Redis of its own. */
import { App, succeeded } from './app.js';
import { startServers } from './servers.js';

const servers = await startServers();
const app = new App(servers, 'services/top-n', 'top-n');
try {
  await app.createTopic('readings', 1);
  await app.command('send', ['--input', 'readings=services/top-n/sample/readings.csv']);
  console.error('Sent the sample to the topic readings. Starting the stages readings, count and rank.');
  await Promise.all(
    ['readings', 'count', 'rank'].map((stage) =>
      succeeded(app.start('run', ['--stage', stage, '--partitions', 3, '--bounded'])),
    ),
  );
  const top = (await app.read('top')).sort((a, b) => a.windowEnd - b.windowEnd);
  for (const value of top) console.log(`top> ${JSON.stringify(value)}`);
  for (const value of await app.read('late')) console.log(`late> ${JSON.stringify(value)}`);
} finally {
  await app.stop();
  await servers.stop();
}
