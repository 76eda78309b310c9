import type { BroadcastProcessOperator } from '../../operators/broadcast-process.js';
import { writeKey } from '../../state/key-rows.js';
import { BROADCAST_ROW, type Row, type RowSink } from '../../state/row.js';

/**
 * The rows of broadcast state for the next commit. A hook that starts a scan is run again after a restore,
 * so its changes are held back until the scan is over, and those before it are not.
 */
export class BroadcastRows {
  readonly #operator: BroadcastProcessOperator;
  readonly #rows = new Map<string, Row>();

  constructor(operator: BroadcastProcessOperator) {
    this.#operator = operator;
  }

  /** Keeps the changes so far. Call before each hook that may start a scan. */
  save(): void {
    const { broadcast, scan } = this.#operator;
    if (!broadcast.changed || scan !== undefined) return;
    const rows: Row[] = [];
    writeKey(broadcast, BROADCAST_ROW, rows);
    broadcast.changed = false;
    for (const row of rows) this.#rows.set(row.id, row);
  }

  flush(rows: RowSink): void {
    this.save();
    for (const row of this.#rows.values()) rows.push(row);
    this.#rows.clear();
  }
}
