import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './processes.js';
import { ROOT } from './tools.js';

export function scratchFile(name, content) {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

/** A job file in a project of its own. `body` has `job`, `z`, and all of headrace as `h`. */
export function jobFile(body, headrace = ROOT) {
  const path = scratchFile(
    'job.mjs',
    `import * as h from 'headrace';\nimport { z } from 'zod';\nexport default h.defineJob('test', (job) => {\n${body}\n});\n`,
  );
  const modules = join(path, '../node_modules');
  mkdirSync(modules);
  symlinkSync(headrace, join(modules, 'headrace'));
  symlinkSync(join(ROOT, 'node_modules/zod'), join(modules, 'zod'));
  return path;
}
