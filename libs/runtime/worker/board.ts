import { beginSealed, seal, unseal } from '../../values/sealed.js';
import { ValueWriter } from '../../values/value-writer.js';
import type { Layout } from '../layout/layout.js';
import { storeName, taskKey } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import type { TaskReport } from '../task/report.js';

const writer = new ValueWriter();

export function sealed(value: unknown): Buffer {
  beginSealed(writer).value(value);
  return seal(writer);
}

/** Posts `own`, and returns the reports of the layout's live tasks. Those of earlier generations and epochs are taken down. */
export async function exchangeReports(
  { app, store }: Pick<Site, 'app' | 'store'>,
  layout: Layout,
  own: readonly TaskReport[] = [],
): Promise<TaskReport[]> {
  const board = store.board(storeName(app, layout.instance, 'board'));
  const posted = await board.exchange(new Map(own.map((report) => [taskKey(report), sealed(report)])));
  const reports = posted.map((bytes) => unseal(bytes, "A task's report").value() as TaskReport);
  // Workers that have not yet seen a rescale end still read the generation before the live one.
  const age = ({ epoch = 0 }: TaskReport): number => (layout.epoch ?? 0) - epoch;
  const old = reports.filter(
    (report) =>
      age(report) > 0 || (age(report) === 0 && report.generation < layout.stages[report.stage]?.live.number - 1),
  );
  if (old.length > 0) await board.exchange(new Map(old.map((report) => [taskKey(report), Buffer.alloc(0)])));
  return reports.filter(
    (report) => age(report) === 0 && layout.stages[report.stage]?.live.number === report.generation,
  );
}
