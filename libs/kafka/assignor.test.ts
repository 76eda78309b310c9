import { expect, test } from 'vitest';
import { assign } from './assignor.js';

const claim = (member, owned, partitions = 4) => ({ member, topic: 't', partitions, owned });

test('a newcomer takes only its share, and members beyond the count are spares', () => {
  expect([...assign([claim('a', [0, 1]), claim('b', [2, 3]), claim('c', [])]).values()]).toEqual([[0, 1], [2], [3]]);
  expect([...assign([claim('a', [], 1), claim('b', [0], 1)]).values()]).toEqual([[], [0]]);
});

test('a member that has not heard of added partitions gets none', () => {
  expect([...assign([claim('a', [0], 1), claim('b', [], 2)]).values()]).toEqual([[], [0, 1]]);
});
