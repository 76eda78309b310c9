/** The pages of flags, Helm values and metrics. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isMap, parseDocument } from 'yaml';
import { buildProgram } from '../../libs/cli/program.js';
import { Metrics } from '../../libs/metrics/metrics.js';
import { addWorkerMetrics } from '../../libs/metrics/worker-metrics.js';
import { ROOT } from '../support/tools.js';
import { code, page, table } from './markdown.js';

function flagTable(options) {
  const meaning = ({ description, argChoices, mandatory }) =>
    `${description}${argChoices ? `: ${argChoices.map(code).join(', ')}` : ''}${mandatory ? ' (required)' : ''}`;
  const rows = options.map((option) => [code(option.flags), meaning(option), option.envVar ? code(option.envVar) : '']);
  return rows.length > 0 && table(['Flag', 'Meaning', 'Variable'], rows);
}

/** A flag that several commands have alike is described once. */
export function commandsPage() {
  const { commands } = buildProgram();
  const idOf = ({ flags, description }) => flags + description;
  const all = commands.flatMap(({ options }) => options);
  const isShared = (option) => all.filter((other) => idOf(other) === idOf(option)).length > 2;
  return page('Commands and flags', [
    '`JOB` is a TypeScript or JavaScript file, or a folder with `job.ts`. A flag wins over its variable.',
    ...commands.flatMap((command) => {
      const shared = command.options.filter(isShared).map(({ long }) => code(long));
      return [
        `## ${command.name()}`,
        `${code(`headrace ${command.name()} ${command.usage().replace('[options] ', '')}`)}: ${command.description()}.`,
        flagTable(command.options.filter((option) => !isShared(option))),
        shared.length > 0 && `[Shared flags](#shared-flags): ${shared.join(', ')}.`,
      ];
    }),
    '## Shared flags',
    flagTable([...new Map(all.filter(isShared).map((option) => [idOf(option), option])).values()]),
    'Passwords and tokens have [only variables](../deploying.md#security).',
  ]);
}

/** A value's meaning is the comment above it, and one without a comment is an error. */
function valueRows(map, path = []) {
  return map.items.flatMap(({ key, value }, n) => {
    const name = [...path, key.value];
    const comment = (key.commentBefore ?? (n === 0 ? map.commentBefore : undefined))?.replace(/\s+/g, ' ').trim();
    if (isMap(value) && !value.flow)
      return [...(comment ? [[code(name.join('.')), '', comment]] : []), ...valueRows(value, name)];
    if (comment === undefined) throw new Error(`The chart's value ${name.join('.')} has no comment.`);
    return [[code(name.join('.')), code(JSON.stringify(value)), comment]];
  });
}

export function valuesPage() {
  const { contents } = parseDocument(readFileSync(join(ROOT, 'helm/headrace/values.yaml'), 'utf8'));
  return page('Helm values', [
    '[Deploying](../deploying.md) shows how to install the chart.',
    table(['Value', 'Default', 'Meaning'], valueRows(contents)),
  ]);
}

export function metricsPage() {
  const { registry } = new Metrics('app', [], () => []);
  addWorkerMetrics(registry, [], {});
  const rows = registry
    .getMetricsAsArray()
    .map(({ name, type, labelNames, help }) => [code(name), type, labelNames.join(', '), help]);
  return page('Metrics', [
    "All have the label `app`. `partition` is a task's number. [Monitoring](../monitoring.md) says which to watch.",
    table(['Metric', 'Type', 'Labels', 'Meaning'], rows),
  ]);
}
