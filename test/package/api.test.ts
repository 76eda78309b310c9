/**
 * What is public is kept for good, so a change to these reports must be meant. `npx vitest run api --update` takes one
 * in.
 */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { expect, test } from 'vitest';
import { buildProgram } from '../../libs/cli/program.js';
import { scratch } from '../support/processes.js';
import { ROOT } from '../support/tools.js';

const packageJsonFullPath = join(ROOT, 'package.json');
const { exports } = JSON.parse(readFileSync(packageJsonFullPath, 'utf8'));

function reportOf(entry) {
  const folder = scratch();
  const compilerOptions = { target: 'es2023', module: 'nodenext', strict: true, skipLibCheck: true, types: ['node'] };
  const configObject = {
    projectFolder: ROOT,
    mainEntryPointFilePath: join(ROOT, entry),
    compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
    newlineKind: 'lf',
    apiReport: {
      enabled: true,
      reportFileName: 'it',
      reportFolder: folder,
      reportTempFolder: folder,
      includeForgottenExports: true,
    },
  };
  Extractor.invoke(ExtractorConfig.prepare({ configObject, packageJsonFullPath }), {
    messageCallback: (message) => Object.assign(message, { handled: true }),
  });
  return /```ts\n(.*)```/s
    .exec(readFileSync(join(folder, 'it.api.md'), 'utf8'))[1]
    .replace(/^\/\/ (@public|\(No @package.*)\n/gm, '');
}

test.each([
  ['headrace', '.'],
  ['headrace-run', './run'],
  ['headrace-testing', './testing'],
])('the API of %s is as reported, and all of it has hover docs', async (name, path) => {
  const report = reportOf(exports[path].types);
  expect(report.match(/(?<=\(undocumented\)\n).*/g)).toBeNull();
  await expect(report).toMatchFileSnapshot(`reports/${name}.txt`);
});

test('the entry points, commands and flags are as reported', async () => {
  const commands = buildProgram().commands.map((command) =>
    [`${command.name()} ${command.usage()}`, ...command.options.map(({ flags }) => `  ${flags}`)].join('\n'),
  );
  await expect(`${[Object.keys(exports).join(' '), ...commands].join('\n\n')}\n`).toMatchFileSnapshot(
    'reports/cli.txt',
  );
});
