import { expect, onTestFinished, test, vi } from 'vitest';
import { Fetcher } from './fetcher.js';

test('a request waits only briefly while a reader has just been left out, however long another has', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const [waits, replies] = [[], []];
  const send = ({ body: [bytes] }) => {
    waits.push(bytes.readInt32BE(4));
    return new Promise((resolve) => replies.push(resolve));
  };
  const fetcher = new Fetcher({ ownLink: () => ({ throttledUntil: 0, send }) }, {}, 'in');
  const [busy, quiet, stalled] = [0, 1, 2].map((partition) => ({
    placed: true,
    queuedBytes: 0,
    wanted: () => ({ partition, epoch: 0, offset: 0 }),
  }));
  const nextWait = async () => {
    replies.shift()?.(new Map());
    await new Promise(setImmediate);
    return waits.at(-1);
  };
  for (const reader of [busy, quiet, stalled]) fetcher.add(reader);
  expect(await nextWait()).toBe(2000);
  stalled.queuedBytes = 3e6;
  expect(await nextWait()).toBe(10);
  vi.setSystemTime(Date.now() + 60_000);
  expect(await nextWait()).toBe(2000);
  busy.queuedBytes = 3e6;
  expect(await nextWait()).toBe(10);
});
