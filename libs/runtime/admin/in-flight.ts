import { isSource } from '../../plan/signature.js';
import { bytesOf } from '../../ports/log.js';
import { type Layout, liveTasks } from '../layout/layout.js';
import { type TaskId, taskKey } from '../layout/names.js';
import { readRange } from '../layout/read-range.js';
import type { Site } from '../layout/site.js';
import { Entry, FrameReader } from '../shuffle/frame.js';
import { readCheckpoint } from '../storage/checkpoint.js';
import { rowsOf } from './stored-task.js';

/** By receiving stage, the wires to look at, each as its sender's id, a colon and its number. */
export type Matters = ReadonlyMap<string, ReadonlySet<string>>;

/** A stage of a halted job that has yet to process a record, on any wire or on one that `matters`. */
export async function findInFlight(site: Site, layout: Layout, matters?: Matters): Promise<string | undefined> {
  for (const task of liveTasks(layout)) {
    const wires = matters?.get(task.stage);
    if (isSource(layout.signature[task.stage]) || (matters !== undefined && !wires?.size)) continue;
    if (await hasRecord(site, layout, task, wires)) return task.stage;
  }
  return undefined;
}

async function hasRecord(
  site: Site,
  layout: Layout,
  task: TaskId,
  wires: ReadonlySet<string> | undefined,
): Promise<boolean> {
  const { partition } = task;
  const { stage } = (await readCheckpoint(await rowsOf(site, layout, task), partition)) ?? {};
  if (stage?.scan !== undefined) return true;
  const topic = layout.stages[task.stage].live.input?.name as string;
  const senders = new Map(stage?.senders?.map((sender) => [taskKey(sender), sender]));
  const range = { topic, partition, from: stage?.position ?? 0, to: await site.log.offset(topic, partition, 'latest') };
  for await (const { records } of readRange(site, range)) {
    for (const record of records) {
      const frame = new FrameReader(bytesOf(record) ?? Buffer.alloc(0), record.offset, `A frame of ${topic}`);
      const { offset = 0, entries = 0 } = senders.get(taskKey(frame.sender)) ?? {};
      if (frame.offset < offset || frame.sender.generation <= (stage?.forgotten?.[frame.sender.stage] ?? 0)) continue;
      while (frame.next()) {
        if (frame.kind > Entry.partial || (frame.offset === offset && frame.index < entries)) continue;
        if (wires?.has(`${frame.sender.stage}:${frame.edge}`) ?? true) return true;
      }
    }
  }
  return false;
}
