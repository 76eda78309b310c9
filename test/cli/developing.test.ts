import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { commandWith } from '../../libs/cli/command-line.js';
import { jobFile } from '../support/job-file.js';
import { headrace, until } from '../support/processes.js';

function beside(job, name, text) {
  writeFileSync(join(job, '..', name), text);
  return join(job, '..', name);
}

test('parameters come from flags before variables, and a wrong one is refused without its value', async () => {
  const job = beside(
    jobFile(''),
    'p.mjs',
    `import { defineJob } from 'headrace'; import { z } from 'zod';
    export default defineJob('p', (job, p) => job.fromData('in', [p]).sink('out'), { params: z.object({ minURL: z.url(), most: z.int() }) });`,
  );
  const env = { HEADRACE_PARAM_MIN_URL: 'x://a,b=c', HEADRACE_PARAM_MOST: '1' };
  expect((await headrace(['run', job, '--param', 'most=2'], { env }).exited).stdout).toBe(
    'out> {"minURL":"x://a,b=c","most":2}\n',
  );
  const { code, stderr } = await headrace(['plan', job, '--param', 'minURL=hidden-word'], { env }).exited;
  expect([code, stderr]).toEqual([1, 'headrace: The parameters of job p do not fit:\n- minURL: Invalid URL\n']);
  expect(commandWith(['run', 'j', '--param', 'a=hidden', '--param=b=hidden'], [], false)).toBe(
    'headrace apply j --param a=VALUE --param=b=VALUE',
  );
});

test.each(['mts', 'cts'])(
  '--watch runs a job again when a file that it imports changes, also after an error (.%s)',
  async (type) => {
    const folder = jobFile('');
    const edit = (text) => beside(folder, `factor.${type}`, `export const factor = ${text};`);
    edit(2);
    const job = beside(
      folder,
      `w.${type}`,
      `import { defineJob } from 'headrace'; import { factor } from './factor.${type}';
    export default defineJob('w', (job) => job.source('in').map((n) => n * factor).sink('out'));`,
    );
    const input = beside(folder, 'in.jsonl', '1\n');
    const watcher = headrace(['run', job, '--watch', '--input', `in=${input}`]);
    onTestFinished(() => watcher.stop());
    const runs = (count) =>
      until(
        () => watcher.stderr,
        () => watcher.stderr.split('Waiting for').length > count,
      );
    for (const [n, change] of [() => edit('('), () => edit(3), () => writeFileSync(input, '5\n')].entries()) {
      await runs(n + 1);
      change();
    }
    await runs(4);
    expect([(await watcher.stop('SIGINT')).code, watcher.stdout]).toEqual([0, 'out> 2\nout> 3\nout> 15\n']);
  },
);
