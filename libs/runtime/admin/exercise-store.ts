import type { Store } from '../../ports/store.js';
import { PackedRows } from '../../state/row-chunks.js';

/** Sends a store each kind of command that a job would, under a name that nothing else uses, and removes what it wrote. */
export async function exerciseStore(store: Store, name: string): Promise<void> {
  const [view, board] = [store.task(name), store.board(name)];
  const value = Buffer.from('x');
  // Nothing is written unless it can be removed.
  await view.remove();
  try {
    await view.restart(undefined, { build: name, applied: 0, completeAt: 0 });
    const rows = [
      { id: 'A', value },
      { id: 'B', value: null },
    ];
    await view.apply({ build: name, from: 0, to: 1, completeAt: 0, rows: PackedRows.of(rows) });
    await Promise.all([
      view.read(['A']),
      view.range('A', 'B', 1),
      view.scan('0'),
      board.exchange(new Map([['a', value]])),
    ]);
  } finally {
    await Promise.all([view.remove(), board.remove()]);
  }
}
