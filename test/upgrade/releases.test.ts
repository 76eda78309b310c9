/** Each release is built from the history and leaves a job in mid-run on real servers. Today's code must finish it. */
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import job, { OUTPUTS } from '../formats/job-2.js';
import { leaveInMidRun, undisturbed } from '../formats/mid-run.js';
import { canonical } from '../support/canonical.js';
import { jobFile } from '../support/job-file.js';
import { startRedis } from '../support/redis-server.js';
import { cached, ROOT } from '../support/tools.js';
import { useApp } from '../support/use-app.js';

const RELEASES = ['fe943f7'];

function build(commit) {
  const folder = cached(`release-${commit}`, commit, (into, run) => {
    execFileSync('git', ['archive', '--output', join(into, 'release.tar'), commit], { cwd: ROOT });
    run('tar', ['xf', 'release.tar']);
    run('npm', ['ci', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund']);
    run('npm', ['run', '--silent', 'build']);
  });
  // Within its folder, the jobs import that release as headrace.
  cpSync(join(ROOT, 'test/formats'), join(folder, 'jobs'), { recursive: true });
  return folder;
}

describe.each(RELEASES)('what %s left', (commit) => {
  const missing = spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status !== 0;
  const reason = `This checkout's history lacks ${commit}.`;
  let root;
  beforeAll(() => {
    if (!missing) root = build(commit);
  });

  test.for(['as it is', 'with Redis emptied'])('is resumed to exact results %s', async (how, { skip }) => {
    skip(missing, reason);
    const redis = await startRedis();
    onTestFinished(redis.stop);
    const app = useApp(join(root, 'jobs/job-2.ts'), { redis: redis.url });
    app.cli = join(root, 'dist/cli/main.js');
    await leaveInMidRun(app);
    const expected = await undisturbed(job, OUTPUTS);
    await app.until('frames are in flight', async () => (await app.status()).count.backlog > 0);
    for (const name of OUTPUTS) expect((await app.read(name)).length).toBeLessThan(expected[name].length);
    if (how !== 'as it is') await redis.call('flushall');

    Object.assign(app, { cli: undefined, job: 'test/formats/job-2.ts' });
    app.worker();
    for (const name of OUTPUTS) await app.awaitOutput(name, expected[name].length);
    for (const name of OUTPUTS) expect(canonical(await app.read(name))).toEqual(canonical(expected[name]));
  });

  test('goes on past a frozen worker, which then writes nothing, and shrinks to two source tasks', async ({ skip }) => {
    skip(missing, reason);
    const body = `job.source('in', { timestamp: (ts) => ts }).keyBy((ts) => ts % 6)
      .window(h.tumbling('10s'), { late: h.sideOutput('late') }).aggregate('count', h.count()).sink('out');`;
    const app = useApp(jobFile(body, root));
    // A record for each partition in each second.
    const write = (from, to) =>
      app.deal(
        'in',
        6,
        Array.from({ length: 6 * (to - from) }, (_, n) => 1000 * (from + Math.floor(n / 6)) + (n % 6)),
      );
    const total = async () => (await app.read('out')).reduce((a, b) => a + b, 0);
    app.cli = join(root, 'dist/cli/main.js');
    await app.source('in', 6);
    await write(0, 15);
    const old = app.worker();
    await app.until('the first windows are out', async () => (await total()) === 60);
    await expect(app.command('rescale', ['--stage', 'in', '--partitions', 2], { cli: undefined })).rejects.toThrow(
      /Upgrade its workers first/,
    );
    // Its fetches are answered while it is frozen, so it wakes with records to commit.
    old.child.kill('SIGSTOP');
    await write(15, 25);

    Object.assign(app, { cli: undefined, job: jobFile(body) });
    app.worker();
    await app.until('the new worker has gone on', async () => (await total()) === 120);
    old.child.kill('SIGCONT');
    expect([(await old.exited).code, old.stderr]).toEqual([1, expect.stringMatching(/Run the newer Headrace/)]);
    expect((await app.status()).in.partitions).toBe(6);
    await app.command('rescale', ['--stage', 'in', '--partitions', 2]);
    await write(25, 41);
    await app.until('all windows are out', async () => (await total()) >= 240);
    await app.until('two source tasks have reported', async () => (await app.status()).in.running === 2);
    expect([await total(), await app.read('late')]).toEqual([240, []]);
  });

  test('idle holds time until it has caught up, and its worker stops when a new one starts', async ({ skip }) => {
    skip(missing, reason);
    const body = `job.source('in', { timestamp: (ts) => ts, idleAfter: '1s' })
      .windowAll(h.tumbling('10s'), { late: h.sideOutput('late') }).aggregate('count', h.count()).sink('out');`;
    const app = useApp(jobFile(body, root));
    app.cli = join(root, 'dist/cli/main.js');
    await app.source('in', 2, [0, 0]);
    const [source, count] = ['in', 'count'].map((stage) => app.worker(['--stage', stage]));
    await app.until('it is idle', async () => /it is idle/.test((await app.status()).count.blocker?.message));
    await source.stop('SIGTERM');
    for (const partition of [0, 1])
      await app.write(
        'in',
        Array.from({ length: 600 }, (_, n) => 1000 * (n + 1)),
        partition,
      );

    Object.assign(app, { cli: undefined, job: jobFile(body) });
    app.worker();
    expect([(await count.exited).code, count.stderr]).toEqual([1, expect.stringMatching(/Run the newer Headrace/)]);
    expect([await app.awaitOutput('out', 60), await app.read('late')]).toEqual([Array(60).fill(20), []]);
  });
});
