/** Replays Flink's recorded cases through the test driver: `replay.ts [FOLDER]`. */
import { deepStrictEqual } from 'node:assert';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { testJob } from 'headrace/testing';
import { canonical } from '../support/canonical.js';
import { jobFor, shown } from './jobs.js';

const MODES = {
  'as it is': {},
  'with a restart after every step': { restarts: true },
  'with a cache of one key': { coldCache: true },
};
const timeOf = (time) => ({ '+inf': Infinity, '-inf': -Infinity })[time] ?? time;

async function play(driver, step, clock) {
  const source = `input${step.input}`;
  if ('clock' in step) await driver.advanceClock(step.clock - clock);
  else if ('watermark' in step) await driver.advanceWatermark(source, timeOf(step.watermark));
  else if ('idle' in step) await driver.setIdle(source, step.idle);
  else
    await driver.push(source, [{ key: step.key, value: step.value, timestamp: step.timestamp, actions: step.actions }]);
}

async function replay({ operator, steps }, { restarts, coldCache }) {
  const { job, sideOutputs } = jobFor(operator);
  const driver = await testJob(job, { watermarks: 'manual', coldCache });
  let clock = 0;
  let time = { watermark: -Infinity, idle: false };
  for (const [number, step] of steps.entries()) {
    await play(driver, step, clock);
    clock = step.clock ?? clock;
    // Every other restart also loses the store, so that the state comes from the changelog.
    if (restarts) await driver.restart({ emptyStore: number % 2 === 1 });
    const main = driver.takeRecords('main');
    const records = [
      ...main.map(({ value, timestamp }) => ({ output: 'main', value: value.value, timestamp: shown(timestamp) })),
      ...sideOutputs.flatMap((output) =>
        driver.takeRecords(output).map(({ value, timestamp }) => ({ output, value, timestamp: shown(timestamp) })),
      ),
    ];
    const found = {
      records: canonical(records),
      time: driver.timeAt('main'),
      after: main.map(({ value }) => value.after),
      dead: driver.take('dead-letters'),
    };
    const before = time.watermark;
    time = { watermark: timeOf(step.outputWatermark) ?? before, idle: step.outputIdle ?? time.idle };
    try {
      deepStrictEqual(found, { records: canonical(step.expect ?? []), time, after: main.map(() => before), dead: [] });
    } catch (error) {
      throw new Error(`step ${number}, ${JSON.stringify(step)}\n${error.message}`);
    }
  }
}

async function failureOf(line) {
  for (const [name, mode] of Object.entries(MODES)) {
    try {
      await replay(JSON.parse(line), mode);
    } catch (error) {
      return `${/"name":"(.*?)"/.exec(line)?.[1]} ${name}: ${error.message}`;
    }
  }
}

const folder = process.argv[2] || fileURLToPath(new URL('cases', import.meta.url));
const files = readdirSync(folder).filter((file) => file.endsWith('.jsonl'));
const lines = files
  .flatMap((file) => readFileSync(join(folder, file), 'utf8').split('\n'))
  .filter((line) => line.trim() !== '');
let failed = 0;
for (const line of lines) {
  const failure = await failureOf(line);
  if (failure !== undefined && ++failed <= 5) console.log(`${failure}\n`);
}
console.log(`${lines.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 || lines.length === 0 ? 1 : 0;
