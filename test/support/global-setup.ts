import { cleanUp, scratch } from './processes.js';
import { startServers } from './servers.js';
import { debian } from './tools.js';

export default async function setup(project) {
  // Fetched here, so that test files running side by side do not race for them.
  debian('kcat');
  debian('redis-server');
  process.env.HR_TEST_SCRATCH = scratch();
  const { stop, ...servers } = await startServers();
  project.provide('servers', servers);
  return async () => {
    await stop();
    cleanUp();
  };
}
