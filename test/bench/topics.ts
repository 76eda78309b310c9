import { crc32c } from '@node-rs/crc32';
import { start } from '../support/processes.js';
import { debian } from '../support/tools.js';

/** Neither is in any record, whether text or bytes. */
const [AFTER_KEY, AFTER_VALUE] = ['<~key~>', '<~end~>'];

/** A kcat that writes bytes as they are and other values as JSON. The key spreads them over the partitions. */
export function producer(brokers, topic, settings = []) {
  const kcat = start(
    debian('kcat'),
    [
      '-b',
      brokers,
      '-P',
      '-t',
      topic,
      '-K',
      AFTER_KEY,
      '-D',
      AFTER_VALUE,
      '-X',
      'enable.idempotence=true',
      ...settings,
    ],
    { input: null },
  );
  return {
    write(record, from, to, total) {
      const parts = [];
      for (let i = from; i < to; i++) {
        const value = record(i, total);
        const text = Buffer.isBuffer(value) ? value.toString('latin1') : JSON.stringify(value);
        parts.push(
          Buffer.from(
            (record.keyOf?.(value) ?? i) + AFTER_KEY + text + AFTER_VALUE,
            Buffer.isBuffer(value) ? 'latin1' : 'utf8',
          ),
        );
      }
      return new Promise((written) => kcat.child.stdin.write(Buffer.concat(parts), written));
    },
    async end() {
      kcat.child.stdin.end();
      if ((await kcat.exited).code !== 0) throw new Error(`kcat could not write ${topic}: ${kcat.stderr.slice(-2000)}`);
    },
  };
}

export async function load(brokers, topic, record, count) {
  const writer = producer(brokers, topic, ['-X', 'partitioner=murmur2_random']);
  for (let from = 0; from < count; from += 10_000)
    await writer.write(record, from, Math.min(count, from + 10_000), count);
  await writer.end();
}

/**
 * Calls `line` with each committed value of a topic, without keeping any. With `follow`, it goes on through outages
 * until it is stopped.
 */
export function consume(brokers, topic, line, follow = false, waitMs = 10) {
  const mode = follow
    ? ['-u', '-E', '-X', `fetch.wait.max.ms=${waitMs}`, '-X', 'queued.min.messages=10000000']
    : ['-e', '-X', 'queued.min.messages=10000000', '-X', 'queued.max.messages.kbytes=2000000'];
  const kcat = start(debian('kcat'), ['-b', brokers, '-C', '-q', '-t', topic, ...mode]);
  let rest = '';
  kcat.child.stdout.removeAllListeners('data').on('data', (text) => {
    const lines = (rest + text).split('\n');
    rest = lines.pop();
    for (const each of lines) line(each);
  });
  return kcat;
}

/** The count of a topic's values and the sum of their checksums, which is the same in any order. */
export async function digest(brokers, topic) {
  let [count, sum] = [0, 0];
  const { code, stderr } = await consume(brokers, topic, (line) => {
    count++;
    sum = (sum + Math.imul(crc32c(line), 0x9e3779b1) + 2 ** 32) % 2 ** 50;
  }).exited;
  if (code !== 0) throw new Error(`kcat could not read ${topic}: ${stderr}`);
  return `${count}:${sum.toString(16)}`;
}
