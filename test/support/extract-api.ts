import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { scratch } from './processes.js';
import { ROOT } from './tools.js';

const packageJsonFullPath = join(ROOT, 'package.json');
export const ENTRY_POINTS = JSON.parse(readFileSync(packageJsonFullPath, 'utf8')).exports;

/** What one of the built package's entry points declares: as text, and as a tree with its comments. */
export function extractApi(path) {
  const [folder, entry] = [scratch(), ENTRY_POINTS[path].types];
  const compilerOptions = { target: 'es2023', module: 'nodenext', strict: true, skipLibCheck: true, types: ['node'] };
  const wanted = { enabled: true, includeForgottenExports: true };
  const configObject = {
    projectFolder: ROOT,
    mainEntryPointFilePath: join(ROOT, entry),
    compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
    newlineKind: 'lf',
    apiReport: { ...wanted, reportFileName: 'it', reportFolder: folder, reportTempFolder: folder },
    docModel: { ...wanted, apiJsonFilePath: join(folder, 'it.api.json') },
  };
  Extractor.invoke(ExtractorConfig.prepare({ configObject, packageJsonFullPath }), {
    messageCallback: (message) => Object.assign(message, { handled: true }),
  });
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  return {
    report: /```ts\n(.*)```/s.exec(read('it.api.md'))[1].replace(/^\/\/ (@public|\(No @package.*)\n/gm, ''),
    items: JSON.parse(read('it.api.json')).members[0].members,
  };
}
