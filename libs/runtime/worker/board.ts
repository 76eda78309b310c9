import type { Board } from '../../ports/store.js';
import { beginSealed, seal, unseal } from '../../values/sealed.js';
import { ValueWriter } from '../../values/value-writer.js';
import type { Layout } from '../layout/layout.js';
import { taskKey } from '../layout/names.js';
import type { TaskReport } from '../task/report.js';

const writer = new ValueWriter();

export function sealed(value: unknown): Buffer {
  beginSealed(writer).value(value);
  return seal(writer);
}

/** Posts `own`, and returns the reports of the layout's live tasks. Those of earlier generations are taken down. */
export async function exchangeReports(board: Board, layout: Layout, own: readonly TaskReport[]): Promise<TaskReport[]> {
  const posted = await board.exchange(new Map(own.map((report) => [taskKey(report), sealed(report)])));
  const reports = posted.map((bytes) => unseal(bytes, "A task's report").value() as TaskReport);
  // Workers that have not yet seen a rescale end still read the generation before the live one.
  const old = reports.filter(({ stage, generation }) => generation < layout.stages[stage]?.live.number - 1);
  if (old.length > 0) await board.exchange(new Map(old.map((report) => [taskKey(report), Buffer.alloc(0)])));
  return reports.filter((report) => layout.stages[report.stage]?.live.number === report.generation);
}
