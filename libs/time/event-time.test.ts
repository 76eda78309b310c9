import { expect, test } from 'vitest';
import { Channel } from './channel.js';
import { EventTime } from './event-time.js';

test('a stage that wakes holds time, though its input rose past it while the other input held the operator', () => {
  const time = new EventTime();
  const [other, source, stage] = [
    [0, 'stage'],
    [1, 'partitions'],
    [1, 'stage'],
  ].map(([input, senders]) => new Channel({ input, senders, canIdle: true, grace: 0 }));
  for (const channel of [other, source, stage]) time.add(channel);
  for (const channel of [other, source, stage]) time.advance(channel, 10);
  time.setIdle(stage, true);
  time.stamp = 1;
  time.advance(source, 20);
  time.setIdle(stage, false);
  time.advance(other, 20);
  expect(time.watermark).toBe(10);
  time.advance(stage, 20);
  expect(time.watermark).toBe(20);
});
