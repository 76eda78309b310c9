/** What goes wrong. Each fault mends what it broke before it resolves. */
import { setTimeout as delay } from 'node:timers/promises';
import { setQuotas } from '../support/kafka-admin.js';
import { until } from '../support/processes.js';
import { relay } from '../support/relay.js';

export function workerFaults({ workers, launch, dice }) {
  const replace = async (n, signal) => {
    await workers[n].stop(signal);
    workers[n] = launch();
  };
  return {
    'worker killed': () => replace(dice.below(workers.length), 'SIGKILL'),
    'worker replaced': () => replace(dice.below(workers.length), 'SIGTERM'),
    'all workers killed': () => Promise.all(workers.map((_, n) => replace(n, 'SIGKILL'))),
    'worker frozen': () => freeze(dice.pick(workers).child, 4500),
  };
}

/** Long enough for every partition to go idle, and for the last lease to run out. */
const SPELL_MS = 9000;

/** Each waits until the job is idle, and has a backlog written while tasks cannot read it. */
export function quietSpells({ workers, launch, dice }) {
  return {
    async 'all workers killed in a quiet spell'(writeBacklog) {
      await delay(SPELL_MS);
      await Promise.all(workers.map((worker) => worker.stop()));
      await writeBacklog();
      for (const n of workers.keys()) workers[n] = launch();
    },
    async 'worker frozen in a quiet spell'(writeBacklog) {
      await delay(SPELL_MS);
      await Promise.all([freeze(dice.pick(workers).child, 4500), writeBacklog()]);
    },
  };
}

async function freeze(child, ms) {
  child.kill('SIGSTOP');
  await delay(ms);
  child.kill('SIGCONT');
}

async function restart(node, signal) {
  await node.process.stop(signal);
  await node.start();
}

export function brokerFaults({ kafka, dice }) {
  return {
    'broker killed': () => restart(dice.pick(kafka.nodes), 'SIGKILL'),
    async 'all brokers restarted in turn'() {
      for (const node of kafka.nodes) await restart(node, 'SIGTERM');
    },
  };
}

/**
 * Each is given `meanwhile`, which has a share of the records written and come out before the fault is mended.
 * `clients` are the brokers' addresses.
 */
export function lastingFaults({ kafka, clients, dice }) {
  const quotas = (rates) => setQuotas(kafka.nodes[0].port, rates);
  return {
    async 'broker cut off from the controller'(meanwhile) {
      const node = dice.pick(kafka.nodes);
      node.cutOff(true);
      // By then the others have shut it out, and it still answers as if it led.
      await delay(10_000);
      await meanwhile(clients.filter((_, n) => kafka.nodes[n] !== node).join());
      node.cutOff(false);
      await delay(5000);
    },
    async 'produce and fetch quotas'(meanwhile) {
      await quotas({ producer_byte_rate: 40_000, consumer_byte_rate: 100_000 });
      await meanwhile();
      await quotas({ producer_byte_rate: null, consumer_byte_rate: null });
    },
  };
}

/**
 * Stands before a broker. Once armed, it passes a Produce or EndTxn on, and cuts the connection in place of the reply.
 */
export function lossyProxy(port, brokerPort) {
  const proxy = { armed: false };
  relay(port, brokerPort, ({ key, clientId }, link) => {
    if (proxy.armed && clientId === 'headrace' && [0, 26].includes(key)) [link.deaf, proxy.armed] = [true, false];
  });
  return proxy;
}

export function redisFaults({ redis, dice }) {
  const servers = redis.servers ?? [redis];
  const withRole = async (role) => {
    const roles = await Promise.all(servers.map((server) => server.call('role')));
    return servers.filter((_, n) => roles[n][0] === role);
  };
  const onMaster = (action) => async () => action(dice.pick(await withRole('master')));
  const faults = {
    'Redis flushed': onMaster((master) => master.call('flushall')),
    'Redis full': onMaster(async (master) => {
      await master.call('config', 'set', 'maxmemory', 1);
      await delay(1000);
      await master.call('config', 'set', 'maxmemory', 0);
    }),
  };
  if (redis.servers === undefined)
    return { ...faults, 'Redis restarted empty': () => redis.stop().then(() => redis.start()) };
  async function failOver() {
    const replica = await until('a replica is in step', async () => {
      const found = dice.pick(await withRole('slave'));
      return (await found.call('role'))[3] === 'connected' && found;
    });
    const [, , port] = await replica.call('role');
    const master = servers.find((server) => server.port === port);
    // The replica cannot reconnect, so it misses what is written in the next second.
    await replica.call('config', 'set', 'masteruser', 'nobody', 'masterauth', 'wrong');
    await master.call('client', 'kill', 'type', 'replica');
    await delay(1000);
    await master.stop();
    await until('the replica has taken over', async () => (await replica.call('role'))[0] === 'master');
    await replica.call('config', 'set', 'masteruser', '', 'masterauth', '');
    await master.start(redis.sentinel ? [`replicaof 127.0.0.1 ${replica.port}`] : []);
  }
  return { ...faults, 'failover to a replica that is behind': failOver };
}

export async function outage(redis, ms) {
  await Promise.all((redis.servers ?? [redis]).map((server) => freeze(server.process.child, ms)));
}
