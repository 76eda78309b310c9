/** The reference is made from the source. `make reference` writes it anew. */
import { expect, test } from 'vitest';
import { apiPages } from './api-pages.js';
import { commandsPage, metricsPage, valuesPage } from './settings-pages.js';

test('the reference is what the source says', async () => {
  const pages = { ...apiPages(), 'cli.md': commandsPage(), 'helm.md': valuesPage(), 'metrics.md': metricsPage() };
  for (const [file, text] of Object.entries(pages))
    await expect(text).toMatchFileSnapshot(`../../docs/reference/${file}`);
});
