/** One simulated process: its view of the clock, the log and the store, with a fault possible at each side of every request. */

const SESSION_TIMEOUT_MS = 400;
const never = () => new Promise(() => {});

export class SimProcess {
  dead = false;
  frozenUntil = 0;
  memberships = new Set();

  constructor(sim) {
    this.sim = sim;
    const after = (ms, callback) => {
      let cancelled = false;
      const fire = () => {
        if (this.dead || cancelled) return;
        if (sim.world.time < this.frozenUntil) sim.world.at(this.frozenUntil, fire);
        else callback();
      };
      const cancel = sim.world.at(sim.world.time + Math.ceil(ms), fire);
      return () => {
        cancelled = true;
        cancel();
      };
    };
    this.clock = { now: () => sim.world.time, after, turn: () => new Promise((resolve) => after(1, resolve)) };
    this.log = {
      ...this.remote(sim.log),
      read: (...args) => this.read(...args),
      fence: (id) => this.fence(id),
      join: (request) => this.join(request),
    };
    this.store = {
      task: (name) => this.remote(sim.store.task(name)),
      board: (name) => this.remote(sim.store.board(name)),
    };
  }

  /** A message on its way. A process that dies meanwhile never hears of it. */
  async hop() {
    this.sim.strike(this);
    await new Promise((resolve) => this.clock.after(this.sim.dice.pick([1, 1, 1, 2, 5]), resolve));
    if (this.sim.loses()) throw new Error('the connection was lost');
  }

  async call(request) {
    await this.hop();
    const reply = await request();
    await this.hop();
    return reply;
  }

  remote(server) {
    const names = [...Object.keys(server), ...Object.getOwnPropertyNames(Object.getPrototypeOf(server))].filter(
      (name) => typeof server[name] === 'function',
    );
    const methods = names.map((name) => [
      name,
      (...args) => this.call(() => this.resend(name, () => server[name](...args))),
    ]);
    return Object.fromEntries(methods);
  }

  /** A Redis client sends a command again after a lost connection, however late. */
  resend(name, request) {
    const { world, dice } = this.sim;
    if ((name === 'apply' || name === 'restart') && this.sim.loses()) world.at(world.time + dice.below(500), request);
    return request();
  }

  async fence(id) {
    const producer = await this.call(() => this.sim.fence(id, () => this.hop()));
    return {
      open: (topic) => this.call(() => producer.open(topic)),
      get pendingBytes() {
        return producer.pendingBytes;
      },
      commit: (position) => producer.commit(position).then(() => this.hop()),
    };
  }

  read(topic, partition, from, wake) {
    return this.sim.log.read(topic, partition, from, () => this.clock.after(1 + this.sim.dice.below(4), wake));
  }

  join(request) {
    const heard = { ...request, assigned: (partitions) => this.clock.after(1, () => request.assigned(partitions)) };
    const entry = { heard, membership: this.sim.log.join(heard) };
    this.memberships.add(entry);
    return {
      confirm: (partition) => (this.dead ? never() : entry.membership.confirm(partition)),
      leave: async () => this.memberships.delete(entry) && entry.membership.leave(),
    };
  }

  crash() {
    this.dead = true;
    this.sim.world.at(this.sim.world.time + SESSION_TIMEOUT_MS, () => this.expel());
  }

  /** It stops for longer than the group waits, and then goes on with tasks that are no longer its own. */
  freeze(ms) {
    const { world, log, dice } = this.sim;
    this.frozenUntil = world.time + SESSION_TIMEOUT_MS + ms;
    world.at(world.time + SESSION_TIMEOUT_MS, () => this.expel());
    this.clock.after(SESSION_TIMEOUT_MS + ms + dice.below(300), () => {
      this.expel();
      for (const entry of this.memberships) entry.membership = log.join(entry.heard);
    });
  }

  expel() {
    for (const { heard } of this.memberships) this.sim.log.groups.get(heard.group).expel(heard);
  }
}
