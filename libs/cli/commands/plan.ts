import { isAbsolute, relative } from 'node:path';
import { stringify } from 'yaml';
import type { OperatorSpec } from '../../api/specs.js';
import { racesOf } from '../../plan/loading.js';
import { type Plan, type Stage, stepsOf } from '../../plan/plan.js';
import { DEFAULT_PARTITIONS } from '../../run/settings.js';
import { keyLetterOf } from '../../runtime/task/head.js';
import type { JobFlags } from '../flags.js';
import { loadJob } from '../load-job.js';
import { plainLogger, printLine, table } from '../terminal.js';

export async function plan(
  path: string,
  flags: JobFlags & { json?: boolean; mermaid?: boolean; helm?: boolean },
): Promise<void> {
  const { plan: planned, file } = await loadJob(path, flags);
  for (const race of racesOf(planned)) plainLogger.warn(race);
  if (flags.json)
    printLine(
      JSON.stringify({ job: planned.job, stages: planned.stages.map(describe), outputs: planned.outputs }, null, 2),
    );
  else if (flags.mermaid) printLine(mermaid(planned));
  else if (flags.helm) printLine(helmValues(planned, file).trimEnd());
  else printLine(text(planned));
}

interface StageSummary {
  name: string;
  /** What sets its number of tasks: its count up to its source `topic`'s, its own `partitions`, or nothing, as it always has `one`. */
  tasks: 'topic' | 'partitions' | 'one';
  keyed: boolean;
  inputs: { from: string; by: string }[];
  operators: string[];
  outputs: string[];
}

function describe(stage: Stage): StageSummary {
  return {
    name: stage.name,
    tasks: stage.single ? 'one' : stage.source ? 'topic' : 'partitions',
    keyed: keyLetterOf(stage) !== undefined,
    inputs: stage.inputs.map(({ from, route }) => ({ from, by: route.kind })),
    operators: stepsOf(stage.root).flatMap(({ node }) =>
      node.spec.kind === 'sink' ? [] : [node.named ? `${kindOf(node.spec)} ${node.name}` : node.name],
    ),
    outputs: [...stage.outputs],
  };
}

function kindOf(spec: OperatorSpec): string {
  if (spec.kind === 'source') return spec.table ? 'table' : spec.loadFirst ? 'first-loaded source' : 'source';
  return (spec.kind === 'process' && spec.role?.split(' ')[0]) || spec.kind;
}

function text({ stages }: Plan): string {
  const rows = stages
    .map(describe)
    .map(({ name, inputs, operators, outputs }) => [
      name,
      inputs.map(({ from, by }) => `${from} (${by})`).join(', ') || '-',
      operators.join(', '),
      outputs.join(', ') || '-',
    ]);
  return table([['STAGE', 'READS', 'RUNS', 'WRITES'], ...rows]);
}

function mermaid({ stages, outputs }: Plan): string {
  const id = (name: string): string => `s${stages.findIndex((stage) => stage.name === name)}`;
  const lines = stages.flatMap((stage) => [
    `${id(stage.name)}["${stage.name}"]`,
    ...stage.inputs.map((edge) => `${id(edge.from)} -->|${edge.route.kind}| ${id(stage.name)}`),
    ...[...stage.outputs].map((output) => `${id(stage.name)} -.-> o${outputs.indexOf(output)}(["${output}"])`),
  ]);
  return ['flowchart LR', ...lines].join('\n  ');
}

/** The job's path is as seen from the working folder, which is what the image is built from. */
function helmValues({ job, stages }: Plan, file: string): string {
  const values = stages
    .map(describe)
    .map(({ name, tasks }) => [
      name,
      tasks === 'topic' ? { source: true } : tasks === 'one' ? { single: true } : { partitions: DEFAULT_PARTITIONS },
    ]);
  const path = (isAbsolute(file) ? relative('.', file) : file).replaceAll('\\', '/');
  return stringify(
    {
      job: { name: job, path },
      stages: Object.fromEntries(values.map(([name, value]) => [name, { replicas: 1, ...(value as object) }])),
    },
    { version: '1.1' },
  );
}
