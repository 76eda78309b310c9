import { expect, inject, onTestFinished, test } from 'vitest';
import { chaos } from '../chaos/chaos.js';
import { redisFaults } from '../chaos/faults.js';
import { Dice } from '../simulation/world.js';
import { startRedis } from '../support/redis-server.js';

test('a short run of faults in workers and Redis loses and doubles nothing', async () => {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  const often = redisFaults({ redis, dice: new Dice(1) });
  const result = await chaos({
    servers: { kafka: inject('servers').kafka, redis: redis.url },
    records: 100_000,
    faults: 9,
    often,
  });
  expect(result).toEqual({ faults: 9, lost: 0, doubled: 0, wrong: 0 });
});
