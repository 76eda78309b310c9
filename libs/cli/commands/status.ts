import { counted } from '../../errors/counted.js';
import { jobStatus, type StageStatus } from '../../runtime/admin/status.js';
import { showTime } from '../../time/show-time.js';
import type { SiteFlags } from '../flags.js';
import { openSite } from '../open-site.js';
import { printable, printLine, table } from '../terminal.js';

export async function status(job: string, flags: SiteFlags & { json?: boolean }): Promise<void> {
  const { site, layouts } = await openSite(job, flags);
  const found = await jobStatus(site, layouts);
  if (flags.json) return printLine(JSON.stringify(found, null, 2));
  printLine(
    table([['STAGE', 'REPLICAS', 'TASKS', 'BACKLOG', 'WATERMARK', 'LATE', 'DEAD LETTERS'], ...found.stages.map(row)]),
  );
  if (found.paused) printLine(`\n${found.paused}`);
  for (const { name, waitingFor } of found.stages) {
    const { backlog } = found.stages.find((stage) => stage.name === waitingFor) ?? {};
    if (waitingFor)
      printLine(
        `\n${name} waits until ${waitingFor} has been loaded: that has ${counted(backlog as number, 'record')} left, and the stages after it must take them in.`,
      );
  }
  for (const { name, outage } of found.stages)
    if (outage)
      printLine(
        printable(
          `\n${name} has not been able to write since ${showTime(outage.since)}, and its records wait in Kafka: ${outage.reason}`,
        ),
      );
  for (const hint of found.hints) printLine(`\n${hint}`);
  for (const message of new Set(found.stages.flatMap(({ blocker }) => blocker?.message ?? [])))
    printLine(`\n${message}`);
  for (const line of lastErrors(found.stages)) printLine(printable(`\n${line}`));
}

/** Stages that have the same error share a line, with its latest time. */
function lastErrors(stages: readonly StageStatus[]): string[] {
  const failed = stages.flatMap((stage) => (stage.lastError ? { ...stage, ...stage.lastError } : []));
  return [...new Set(failed.map(({ message }) => message))].map((message) => {
    const alike = failed.filter((stage) => stage.message === message);
    const at = showTime(Math.max(...alike.map((stage) => stage.at)));
    const outcome = alike.some(({ fatal }) => fatal) ? ', which ended a worker' : '';
    const now = alike.every(({ running, partitions }) => running === partitions) ? ' (all tasks are running now)' : '';
    return `Last error of ${alike.map(({ name }) => name).join(', ')}, at ${at}${outcome}${now}: ${message}`;
  });
}

function row(stage: StageStatus): string[] {
  const ended = stage.ended === stage.partitions;
  return [
    stage.name,
    String(stage.replicas),
    ended
      ? `${stage.ended} ended`
      : `${stage.running}/${stage.partitions}${stage.rescalingTo ? `, going to ${stage.rescalingTo}` : ''}`,
    `${stage.backlog} ${stage.backlogUnit}`,
    ended ? 'ended' : stage.watermark === null ? '-' : showTime(stage.watermark),
    String(stage.lateRecords),
    String(stage.deadLetters),
  ];
}
