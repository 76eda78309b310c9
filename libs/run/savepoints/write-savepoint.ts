import { counted } from '../../errors/counted.js';
import type { LayoutStore } from '../../runtime/layout/layout-store.js';
import type { Site } from '../../runtime/layout/site.js';
import { takeSavepoint } from '../../runtime/savepoint/take-savepoint.js';
import type { SavepointOutput } from './savepoint-output.js';

export async function writeSavepoint(
  site: Site,
  layouts: LayoutStore,
  output: SavepointOutput,
  stop = false,
): Promise<void> {
  const { stages } = await takeSavepoint(site, layouts, output, stop, site.local ? () => {} : site.logger.info);
  const keys = Object.values(stages).reduce((sum, stage) => sum + stage.keys, 0);
  site.logger.info(`Wrote a savepoint of ${counted(keys, 'key')} to ${output.name}.`);
}
