import { readFileSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { generate } from '../bench/records.js';
import { scratchFile } from '../support/job-file.js';
import { freePort, run, scratch, start } from '../support/processes.js';
import { debian } from '../support/tools.js';
import { useApp } from '../support/use-app.js';

const [PROMTOOL, PROMETHEUS, CHROMIUM] = [debian('promtool', 'prometheus'), debian('prometheus'), debian('chromium')];

test('the alerts pass their unit tests', async () => {
  expect(await run(PROMTOOL, ['test', 'rules', 'test/deploy/alerts.test.yaml'])).toContain('SUCCESS');
});

test('Prometheus scrapes a job, promtool accepts its metrics, and every dashboard query has data', async () => {
  const app = useApp('services/top-n');
  const [port, api] = [await freePort(), await freePort()];
  await app.source('readings', 1, generate('readings', 1000));
  app.worker(['--http', port, '--workers', 2, '--partitions', 2]);
  const config = scratchFile(
    'config.yaml',
    `{ global: { scrape_interval: 1s }, scrape_configs: [{ job_name: j, static_configs: [{ targets: ['127.0.0.1:${port}'] }] }] }`,
  );
  const prometheus = start(PROMETHEUS, [
    `--config.file=${config}`,
    `--storage.tsdb.path=${scratch()}`,
    `--web.listen-address=127.0.0.1:${api}`,
  ]);
  onTestFinished(() => prometheus.stop());
  await app.until('it is ready', async () => (await fetch(`http://127.0.0.1:${port}/readyz`)).ok);
  for (const { title, targets } of JSON.parse(readFileSync('helm/headrace/files/dashboard.json', 'utf8')).panels) {
    const query = targets[0].expr.replaceAll('$app', app.name).replaceAll('$__rate_interval', '1m');
    await app.until(`${title} has data`, async () => {
      const { data } = await (
        await fetch(`http://127.0.0.1:${api}/api/v1/query?${new URLSearchParams({ query })}`)
      ).json();
      return data.result.length > 0;
    });
  }
  const input = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  await run(PROMTOOL, ['check', 'metrics'], { input });
  expect(input).toMatch(/^headrace_records_in_total{.*stage="readings".*} 1000$/m);
});

test('the page marks the blocking input, and markup in names stays text', async () => {
  const app = useApp('services/top-n');
  app.name = 'top-n';
  await app.source('readings', 3);
  await app.deal('readings', 2, generate('readings', 100_000));
  await app.write('readings', generate('readings', 1), 2);
  app.worker();
  const port = await freePort();
  app.start('ui', ['--http', port]);
  await app.until('the page is served', async () => (await fetch(`http://127.0.0.1:${port}/status.json`)).ok);
  const browser = await chromium.launch({ executablePath: CHROMIUM });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1110, height: 430 } });
  await page.goto(`http://127.0.0.1:${port}`);
  await page.getByText(/readings partition 2 is holding event time.*idleAfter/).waitFor({ timeout: 60_000 });
  expect([await page.locator('.blocking h2').allTextContents(), await page.locator('path').count()]).toEqual([
    ['readings'],
    2,
  ]);
  if (process.env.HR_TEST_SCREENSHOT) await page.screenshot({ path: process.env.HR_TEST_SCREENSHOT });

  // Names cannot hold markup, so it is put into the reply.
  const markup = '<img src=x onerror=alert(1)>';
  await page.route('**/status.json', async (route) => {
    const status = JSON.parse((await (await route.fetch()).text()).replace(/readings|top-n/g, markup));
    status.stages[1].lastError = { at: 0, message: markup };
    await route.fulfill({ json: status });
  });
  await page.locator('h2', { hasText: markup }).waitFor();
  expect([await page.locator('h1').textContent(), await page.locator('img').count()]).toEqual([markup, 0]);
  expect(await page.locator('.error').textContent()).toBe(`Last error, 1970-01-01 00:00:00: ${markup}`);
  await page.unrouteAll({ behavior: 'ignoreErrors' });
});
