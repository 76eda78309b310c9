/**
 * What is public is kept for good, so a change to these reports must be meant. `npx vitest run api --update` takes one
 * in.
 */
import { expect, test } from 'vitest';
import { buildProgram } from '../../libs/cli/program.js';
import { ENTRY_POINTS, extractApi } from '../support/extract-api.js';

test.each([
  ['headrace', '.'],
  ['headrace-run', './run'],
  ['headrace-testing', './testing'],
])('the API of %s is as reported, and all of it has hover docs', async (name, path) => {
  const { report } = extractApi(path);
  expect(report.match(/(?<=\(undocumented\)\n).*/g)).toBeNull();
  await expect(report).toMatchFileSnapshot(`reports/${name}.txt`);
});

test('the entry points, commands and flags are as reported', async () => {
  const commands = buildProgram().commands.map((command) =>
    [`${command.name()} ${command.usage()}`, ...command.options.map(({ flags }) => `  ${flags}`)].join('\n'),
  );
  await expect(`${[Object.keys(ENTRY_POINTS).join(' '), ...commands].join('\n\n')}\n`).toMatchFileSnapshot(
    'reports/cli.txt',
  );
});
