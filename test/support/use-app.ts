import { inject, onTestFinished } from 'vitest';
import { App } from './app.js';

/** An app on the shared servers, or on those given, whose processes end with the test. */
export function useApp(job, servers = {}) {
  const app = new App({ ...inject('servers'), ...servers }, job);
  onTestFinished(() => app.stop());
  return app;
}
