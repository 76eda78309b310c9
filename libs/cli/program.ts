/**
 * The commands and their flags. Each command's code is loaded only when it runs, which keeps an embedded start quick.
 */

import { readFileSync } from 'node:fs';
import { Command, Help, Option } from 'commander';
import { count, duration } from '../run/setting-values.js';
import {
  errorFlags,
  fileFlags,
  firstStartFlags,
  flag,
  fromFlags,
  kafkaFlags,
  list,
  listenAddress,
  named,
  nameFlags,
  PARAMETERS,
  paramFlag,
  partitionsFlag,
  registryFlags,
  SAVEPOINTS,
  siteFlags,
  topicFlags,
} from './flags.js';

export function buildProgram(): Command {
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  const program = new Command('headrace')
    .description("Flink's DataStream semantics for TypeScript, on Kafka and Redis")
    .version(version)
    .showHelpAfterError('See --help.')
    .configureHelp({
      optionDescription: (option) => new Help().optionDescription(option).replace(/ \(env: \w+\)|, env: \w+/, ''),
    })
    .addHelpText('afterAll', '\nSettings can also come from the environment: --kafka-ca is HEADRACE_KAFKA_CA.');

  const command = (name: string, summary: string, options: Option[]): Command => {
    const made = program.command(name).description(summary).argument('<JOB>', 'a job file, or a folder with job.ts');
    for (const option of [...options, paramFlag().helpGroup(PARAMETERS)]) made.addOption(option);
    return made;
  };
  const stage = (): Option => flag('--stage <STAGE>', 'the stage').makeOptionMandatory();
  const sessionTimeout = (): Option =>
    flag('--session-timeout <DURATION>', "how long before a silent worker's tasks move (default: 10s)", duration);
  const scale = (): Option => flag('--scale <STAGE=N>', "a stage's partition count", named);
  const input = (): Option => flag('--input <NAME=PATH>', 'read an input from a file, - or tcp://HOST:PORT', named);

  program
    .command('init')
    .description('start a project with a small job, its sample, a test, local servers, a Dockerfile and Helm values')
    .argument('[FOLDER]', 'where to put them', '.')
    .action(async (folder) => (await import('./commands/init.js')).init(folder));

  command('run', 'run a job on files, or with --kafka and --redis as a service', [
    input(),
    flag('--output <NAME=PATH>', 'write an output as JSON Lines, or as CSV to a .csv file', named),
    new Option('--savepoint <FILE>', 'on files, end in a savepoint and leave the last windows open'),
    new Option('--watch', 'on files, run again whenever the job or an input changes'),
    ...fromFlags(),
    ...errorFlags(),
    ...fileFlags(),
    ...siteFlags(),
    ...registryFlags(),
    ...[
      flag('--stage <STAGE>', 'run only this stage (default: all)', list),
      flag('--workers <N>', 'processes to spread the tasks over (default: 1)', count),
      flag('--http <[HOST:]PORT>', 'serve /metrics, /healthz and /readyz', listenAddress),
      flag('--cache-mb <N>', "memory for each worker's cached state (default: 80)", count),
      sessionTimeout(),
      flag('--skip-lost', 'go on where Kafka has removed or lost source records'),
    ].map((option) => option.helpGroup('Cluster:')),
    ...firstStartFlags(),
    ...topicFlags(),
  ]).action(async (job, flags, self) => (await import('./commands/run.js')).run(job, flags, self));

  command('plan', "show a job's stages", [
    new Option('--json', 'as JSON').conflicts(['mermaid', 'helm']),
    new Option('--mermaid', 'as a Mermaid diagram').conflicts('helm'),
    new Option('--helm', 'as values for the Helm chart'),
    new Option('--topics', 'the topics and ACLs to ask for, where the job may not create topics').conflicts([
      'json',
      'mermaid',
      'helm',
    ]),
    ...[...nameFlags(), partitionsFlag(), scale(), ...topicFlags()].map((option) => option.helpGroup('With --topics:')),
  ]).action(async (job, flags) =>
    flags.topics
      ? (await import('./commands/plan-topics.js')).planTopics(job, flags)
      : (await import('./commands/plan.js')).plan(job, flags),
  );

  command('doctor', 'check that Kafka, Redis and the registry will let a job run, and change nothing', [
    ...siteFlags(),
    ...registryFlags(),
    sessionTimeout().helpGroup('Cluster:'),
    partitionsFlag(),
    ...topicFlags(),
  ]).action(async (job, flags) => (await import('./commands/doctor.js')).doctor(job, flags));

  command('status', "show each stage's replicas, backlog and watermark, and what is holding event time", [
    new Option('--json', 'as JSON'),
    ...siteFlags(),
  ]).action(async (job, flags) => (await import('./commands/status.js')).status(job, flags));

  command('ui', 'serve the status as a live, read-only page', [
    flag('--http <[HOST:]PORT>', 'where to listen (default: 127.0.0.1:8080)', listenAddress),
    ...siteFlags(),
  ]).action(async (job, flags) => (await import('./commands/ui.js')).ui(job, flags));

  command('state', "print one key's committed state and timers", [
    stage(),
    new Option('--key <KEY>', 'the key, as text or as JSON'),
    new Option('--from <FILE>', 'read this savepoint, with no servers'),
    ...siteFlags(),
  ]).action(async (job, flags) => (await import('./commands/state.js')).state(job, flags));

  command('send', "put a file into an input's topic, which is created if it is missing", [
    input().makeOptionMandatory(),
    new Option(
      '--dead-letters [STAGE]',
      "the file holds dead letters: send the input's own, or those of a later stage",
    ).conflicts('records'),
    ...fileFlags(),
    ...kafkaFlags(),
    ...registryFlags(),
    ...topicFlags(),
  ]).action(async (job, flags) => (await import('./commands/send.js')).send(job, flags));

  command('tail', 'follow an output', [
    new Option('--from-end', 'skip what it already holds'),
    ...kafkaFlags(),
    ...registryFlags(),
  ])
    .argument('<OUTPUT>', "the output's name")
    .action(async (job, output, flags) => (await import('./commands/tail.js')).tail(job, output, flags));

  command('rescale', "change a running stage's partition count", [
    stage(),
    flag('--partitions <N>', 'the new count', count).makeOptionMandatory(),
    ...siteFlags(),
    ...topicFlags(),
  ]).action(async (job, flags) => (await import('./commands/rescale.js')).rescaleStage(job, flags));

  command(
    'apply',
    'deploy a change to a job with its state kept, and set its partition counts, as the Helm hook does',
    [
      new Option('--dry-run', 'only print what would be kept, made and dropped').helpGroup(SAVEPOINTS),
      new Option('--cut', 'leave no record in flight, for a change in their shape between stages').helpGroup(
        SAVEPOINTS,
      ),
      ...fromFlags(),
      scale(),
      flag('--at-least <STAGE=N>', "raise a stage's count to this, if it is lower", named),
      ...siteFlags(),
      ...firstStartFlags(),
      ...topicFlags(),
    ],
  ).action(async (job, flags) => (await import('./commands/apply.js')).apply(job, flags));

  command('savepoint', "write all of a running job's state to a file", [
    flag('--to <FILE>', 'a file, a folder to name one in, or - for standard output').makeOptionMandatory(),
    flag('--keep <N>', "in that folder, remove all but this many of the app's savepoints", count),
    new Option('--stop', 'stop the job at the savepoint, until headrace apply'),
    ...siteFlags(),
  ]).action(async (job, flags) => (await import('./commands/savepoint.js')).savepoint(job, flags));

  command('reset', "remove a job's internal topics, groups and Redis keys", [
    new Option('--yes', 'do not ask first'),
    ...siteFlags(),
  ]).action(async (job, flags) => (await import('./commands/reset.js')).resetJob(job, flags));

  return program;
}
