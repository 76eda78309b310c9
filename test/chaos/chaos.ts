import { setTimeout as delay } from 'node:timers/promises';
import { consume, producer } from '../bench/topics.js';
import { Dice } from '../simulation/world.js';
import { App } from '../support/app.js';
import { workerFaults } from './faults.js';

const ACCOUNTS = 20_000;
const PARTITIONS = 2;

/**
 * Feeds `records` records while `faults` faults strike: each of `rare` once, and the rest drawn in turn from
 * those of the workers and `often`. Counts what the committed output lacks or repeats.
 */
export async function chaos({ servers, records, faults, often = {}, rare = {}, seed = 1, report = (_line) => {} }) {
  const dice = new Dice(seed);
  const app = new App(servers, 'test/chaos/job.ts');
  await app.source('in', PARTITIONS);
  // The cache is far smaller than the state, so that Redis is read all the time.
  const launch = () => app.worker(['--partitions', 2, '--cache-mb', 2]);
  const workers = [launch(), launch()];
  const usual = Object.entries({ ...workerFaults({ workers, launch, dice }), ...often });
  const plan = Array.from({ length: faults }, (_, n) => usual[n % usual.length]);
  for (const [n, entry] of Object.entries(rare).entries()) plan.splice(3 + 5 * n, 0, entry);
  const writers = Array.from({ length: PARTITIONS }, (_, p) =>
    producer(servers.kafka, app.topics.in, ['-p', String(p), '-E']),
  );
  const send = (from, to) =>
    Promise.all(
      writers.map((writer, p) => writer.write((i) => record(PARTITIONS * i + p), from / PARTITIONS, to / PARTITIONS)),
    );
  const tallies = new Tally(records / 100, () => 100);
  const booked = new Tally(records, (id) => Math.floor(id / ACCOUNTS) + 1);
  const readers = [];
  try {
    await app.until('the job has started', () => app.status());
    readers.push(
      consume(servers.kafka, `${app.name}.booked`, booked.add, true),
      consume(servers.kafka, `${app.name}.tallies`, tallies.add, true),
    );
    const share = (n) => 1000 * Math.round((n * records) / plan.length / 1000);
    for (const [n, [name, strike]] of plan.entries()) {
      // A worker that is gone did not go by our hand, and only one that could not reach a server at its start may.
      for (const [at, worker] of workers.entries()) {
        if (worker.code !== undefined && !/Cannot reach/.test(worker.stderr))
          throw new Error(`A worker stopped:\n${worker.stderr.slice(-2000)}`);
        if (worker.code !== undefined) workers[at] = launch();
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
    await send(records + 2000, records + 2000 + PARTITIONS);
    await Promise.all(writers.map((writer) => writer.end()));
    workers.push(launch());
    await app
      .until('all is out', () => booked.count >= records && tallies.count >= records / 100, { timeout: 180_000 })
      .catch((error) => report(error.message));
    await delay(1500);
    const total = (field) => booked[field] + tallies[field];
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

  constructor(size, expected) {
    this.seen = new Uint8Array(size);
    this.add = (line) => {
      const [id, n] = JSON.parse(line);
      if (id >= size) return;
      if (this.seen[id]) this.doubled++;
      else this.count++;
      this.seen[id] = 1;
      if (n !== expected(id)) this.wrong++;
    };
  }

  get lost() {
    return this.seen.length - this.count;
  }
}
