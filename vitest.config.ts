import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path) => fileURLToPath(new URL(path, import.meta.url));
const alias = {
  'headrace/run': source('libs/run/index.ts'),
  'headrace/testing': source('libs/testing/index.ts'),
  headrace: source('libs/api/index.ts'),
};
const project = (name, include, test = {}) => ({
  resolve: { alias },
  test: { name, include, testTimeout: 180_000, hookTimeout: 600_000, ...test },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      project('unit', ['libs/**/*.test.ts', 'test/{jobs,cli,simulation,package,docs}/*.test.ts'], { isolate: false }),
      project('integration', ['test/integration/*.test.ts'], {
        globalSetup: 'test/support/global-setup.ts',
        sequence: { groupOrder: 1 },
      }),
      project('registry', ['test/registry/*.test.ts'], { globalSetup: 'test/support/global-setup.ts' }),
      project('upgrade', ['test/upgrade/*.test.ts'], { globalSetup: 'test/support/global-setup.ts' }),
      project('clusters', ['test/clusters/*.test.ts'], {
        testTimeout: 300_000,
        globalSetup: 'test/support/global-setup.ts',
      }),
      project('install', ['test/install/*.test.ts'], {
        globalSetup: 'test/support/global-setup.ts',
        fileParallelism: false,
      }),
      project('deploy', ['test/deploy/*.test.ts'], { globalSetup: 'test/support/global-setup.ts' }),
    ],
  },
});
