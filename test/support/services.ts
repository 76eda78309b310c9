import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { canonical, jsonLines } from './canonical.js';
import { ROOT } from './tools.js';

export const SERVICES = readdirSync(join(ROOT, 'services')).filter((name) =>
  existsSync(join(ROOT, 'services', name, 'job.ts')),
);
/** Real data that is not part of the project. Tests that need it are skipped where it is absent. */
export const DATA = process.env.HR_TEST_DATA;
export const NO_DATA = DATA ? false : 'the real data sets are not here; HR_TEST_DATA names their folder';

export const readCsv = (path) => parse(readFileSync(path), { columns: true, cast: true });
export const readJsonLines = (path) => (existsSync(path) ? jsonLines(readFileSync(path, 'utf8')) : []);

function filesOf(folder, extension, read) {
  const files = readdirSync(folder).filter((file) => file.endsWith(extension));
  return Object.fromEntries(files.map((file) => [file.slice(0, -extension.length), read(join(folder, file))]));
}

export const sampleOf = (service) => ({
  ...filesOf(join(ROOT, 'services', service, 'sample'), '.csv', readCsv),
  ...filesOf(join(ROOT, 'services', service, 'sample'), '.jsonl', readJsonLines),
});
export const expectedOf = (service) =>
  filesOf(join(ROOT, 'services', service, 'sample/expected'), '.jsonl', (path) => canonical(readJsonLines(path)));

/** What an embedded run printed, by output. */
export function printed(stdout) {
  const outputs = {};
  for (const [, name, json] of stdout.matchAll(/^([\w-]+)> (.*)$/gm)) {
    outputs[name] ??= [];
    outputs[name].push(JSON.parse(json));
  }
  return Object.fromEntries(Object.entries(outputs).map(([name, values]) => [name, canonical(values)]));
}
