import { setTimeout as delay } from 'node:timers/promises';
import { consume, producer } from '../bench/topics.js';
import { Dice } from '../simulation/world.js';
import { App } from '../support/app.js';
import { quietSpells, workerFaults } from './faults.js';

const ACCOUNTS = 20_000;
/** Each task of the source has two of them. */
const PARTITIONS = 4;
/** A fault that writes a backlog has this many shares of the records. */
const BACKLOG_SHARES = 4;
/** kcat keeps the last few lines that it is given until more come. */
const HELD_BACK = 1000;

/**
 * Feeds `records` records while `faults` faults strike: each of `rare` and `lasting` once, and the rest drawn in turn from
 * those of the workers and `often`. Counts what the committed output lacks or repeats.
 */
export async function chaos({
  servers,
  records,
  faults,
  often = {},
  rare = {},
  lasting = {},
  seed = 1,
  report = (_line) => {},
}) {
  const dice = new Dice(seed);
  const app = new App(servers, 'test/chaos/job.ts');
  await app.source('in', PARTITIONS);
  await app.source('silent', 1);
  app.topics.again = app.topics.in;
  // The cache is far smaller than the state, so that Redis is read all the time.
  const launch = () => app.worker(['--partitions', 2, '--cache-mb', 2], { env: { HR_TEST_DISORDER: disorder } });
  const workers = [];
  const spells = quietSpells({ workers, launch, dice });
  const usual = Object.entries({ ...workerFaults({ workers, launch, dice }), ...spells, ...often });
  const plan = Array.from({ length: faults }, (_, n) => usual[n % usual.length]);
  for (const [n, entry] of Object.entries({ ...lasting, ...rare }).entries()) plan.splice(3 + 5 * n, 0, entry);
  const shares = plan.map(([name]) => (name in spells ? BACKLOG_SHARES : 1));
  const sharesBefore = (n) => shares.slice(0, n).reduce((a, b) => a + b, 0);
  const share = (n) => 1000 * Math.round((sharesBefore(n) * records) / sharesBefore(plan.length) / 1000);
  // Time may pass a record that is written just as its partition wakes. So only in a backlog that waited for the job is a
  // record written further than this ahead of one that has not been read.
  const disorder = 2000 * Math.ceil(records / sharesBefore(plan.length) / 1000 + 1);
  workers.push(launch(), launch());
  const startWriters = (brokers) =>
    Array.from({ length: PARTITIONS }, (_, p) => producer(brokers, app.topics.in, ['-p', String(p), '-E']));
  let writers = startWriters(servers.kafka);
  const send = (from, to) =>
    Promise.all(
      writers.map((writer, p) => writer.write((i) => record(PARTITIONS * i + p), from / PARTITIONS, to / PARTITIONS)),
    );
  const tallies = new Tally(records / 100, () => 100);
  const booked = new Tally(records, (id) => Math.floor(id / ACCOUNTS) + 1);
  const passed = new Tally(records / 10, () => 1);
  const recounts = new Tally(records / 500, () => 100);
  const outputs = { booked, tallies, passed, recounts };
  const readUpTo = (id) =>
    app.until(`all before ${id} is read`, () => replaceStopped() && passed.hasAllBefore(id / 10), { timeout: 180_000 });
  const hasPassed = async (id, brokers) => {
    const last = await new App({ kafka: brokers }).kcat(['-C', '-e', '-q', '-o', '-5000', '-t', `${app.name}.passed`]);
    return replaceStopped() && [1, 2].every((before) => last.includes(`[${id / 10 - before},`));
  };
  const written = async () =>
    (await app.admin((admin) => admin.fetchTopicOffsets(app.topics.in))).reduce(
      (sum, { high }) => sum + Number(high),
      0,
    );
  const hasCaughtUp = async () =>
    replaceStopped() &&
    Object.values(await app.status()).every(
      ({ backlog, running, partitions }) => backlog === 0 && running === partitions,
    );
  const readers = [];
  let stopped;
  /** A worker that is gone did not go by our hand, and only one that could not reach a server at its start may. */
  function replaceStopped() {
    for (const [at, worker] of workers.entries()) {
      if (worker.code === undefined) continue;
      if (!/Cannot reach/.test(worker.stderr))
        stopped ??= new Error(`A worker stopped:\n${worker.stderr.slice(-2000)}`);
      workers[at] = launch();
    }
    return true;
  }
  try {
    await app.until('the job has started', async () => (await app.status()).recount.running > 0);
    for (const [name, { add }] of Object.entries(outputs))
      readers.push(consume(servers.kafka, `${app.name}.${name}`, add, true, 200));
    for (const [n, [name, strike]] of plan.entries()) {
      await readUpTo(name in spells ? share(n) - HELD_BACK : share(n + 1) - disorder);
      if (stopped) throw stopped;
      if (name in spells) {
        // Leases are renewed while any stage sends, and one that is still good lets time pass the backlog.
        await app.until('the job is quiet', () => replaceStopped() && booked.hasAllBefore(share(n) - HELD_BACK), {
          timeout: 180_000,
        });
        await app.until('every stage has caught up', hasCaughtUp, { timeout: 180_000, every: 500 });
        await strike(async () => {
          await send(share(n), share(n + 1));
          await app.until('the backlog is written', async () => (await written()) >= share(n + 1) - HELD_BACK);
        });
        report(`${n + 1}/${plan.length} ${name}; ${booked.count} records out`);
        continue;
      }
      if (name in lasting) {
        // A running kcat stays with a leader that has been shut out, so new ones write and look meanwhile.
        await Promise.all(writers.map((writer) => writer.end()));
        await strike(async (brokers = servers.kafka) => {
          writers = startWriters(brokers);
          await send(share(n), share(n + 1));
          await app.until('the share has come out', () => hasPassed(share(n + 1) - HELD_BACK, brokers), {
            timeout: 180_000,
            every: 1000,
          });
        });
        report(`${n + 1}/${plan.length} ${name}; ${booked.count} records out`);
        continue;
      }
      // Each fault strikes while its own share of the records is going through.
      await send(share(n), share(n + 1));
      await app.until(
        'the job makes progress',
        () => booked.count > share(n) || workers.every(({ code }) => code !== undefined),
        { every: 10, timeout: 180_000 },
      );
      await delay(dice.below(300));
      await strike();
      report(`${n + 1}/${plan.length} ${name}; ${booked.count} records out`);
    }
    await send(records, records + HELD_BACK);
    await readUpTo(records).catch((error) => report(error.message));
    if (stopped) throw stopped;
    await send(records + disorder + 2000, records + disorder + 2000 + PARTITIONS);
    await Promise.all(writers.map((writer) => writer.end()));
    workers.push(launch());
    await app
      .until('all is out', () => Object.values(outputs).every(({ lost }) => lost === 0), { timeout: 180_000 })
      .catch((error) => report(error.message));
    await delay(1500);
    for (const [name, { wrongs }] of Object.entries(outputs))
      if (wrongs.length > 0) report(`wrong in ${name}: ${wrongs.join(' ')}`);
    const total = (field) => Object.values(outputs).reduce((sum, output) => sum + output[field], 0);
    return { faults: plan.length, lost: total('lost'), doubled: total('doubled'), wrong: total('wrong') };
  } finally {
    await Promise.all([app.stop(), ...readers.map((reader) => reader.stop())]);
  }
}

/** An account's records all go to one partition, so their order is known. */
const record = (id) => ({ id, account: id % ACCOUNTS });

/** Checks `[id, n]` records against the `n` that each id must have. */
class Tally {
  count = 0;
  doubled = 0;
  wrong = 0;
  /** The first of them, as they were read. */
  wrongs = [];

  constructor(size, expected) {
    this.seen = new Uint8Array(size);
    this.add = (line) => {
      const [id, n] = JSON.parse(line);
      if (id >= size) return;
      if (this.seen[id]) this.doubled++;
      else this.count++;
      this.seen[id] = 1;
      if (n !== expected(id) && ++this.wrong <= 100) this.wrongs.push(line);
    };
  }

  hasAllBefore(id) {
    const first = this.seen.indexOf(0);
    return first < 0 || first >= id;
  }

  get lost() {
    return this.seen.length - this.count;
  }
}
