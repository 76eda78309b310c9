import type { Board } from '../../ports/store.js';
import { beginSealed, seal, unseal } from '../../values/sealed.js';
import { ValueWriter } from '../../values/value-writer.js';
import type { Layout } from '../layout/layout.js';
import { taskKey } from '../layout/names.js';
import type { TaskReport } from '../task/report.js';

const writer = new ValueWriter();

/** Posts `own`, and returns the reports of the layout's live tasks. */
export async function exchangeReports(board: Board, layout: Layout, own: readonly TaskReport[]): Promise<TaskReport[]> {
  const posted = own.map((report): [string, Buffer] => {
    beginSealed(writer).value(report);
    return [taskKey(report), seal(writer)];
  });
  return (await board.exchange(new Map(posted)))
    .map((bytes) => unseal(bytes, "A task's report").value() as TaskReport)
    .filter((report) => layout.stages[report.stage]?.live.number === report.generation);
}
