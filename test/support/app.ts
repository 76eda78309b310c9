/** One job on real servers. Topics are written and read with kcat, so that no result rests on our own client. */
import { randomBytes } from 'node:crypto';
import { Kafka, logLevel } from 'kafkajs';
import { jsonLines } from './canonical.js';
import { headrace, run, until } from './processes.js';
import { debian } from './tools.js';

export async function withAdmin(brokers, use) {
  const admin = new Kafka({ brokers: brokers.split(','), logLevel: logLevel.NOTHING, connectionTimeout: 5000 }).admin();
  try {
    await admin.connect();
    return await use(admin);
  } finally {
    await admin.disconnect();
  }
}

export class App {
  /** Every process that was started, for their logs and so that all can be stopped. */
  processes = [];
  topics = {};
  /** Another build's command, in place of this checkout's. */
  cli;

  constructor(servers, job, name = `app-${randomBytes(4).toString('hex')}`) {
    Object.assign(this, { servers, job, name });
  }

  kcat(args, input) {
    return run(debian('kcat'), ['-b', this.servers.kafka, ...args.map(String)], { input });
  }

  admin(use) {
    return withAdmin(this.servers.kafka, use);
  }

  async createTopic(topic, partitions, config = {}) {
    const configEntries = Object.entries(config).map(([name, value]) => ({ name, value: String(value) }));
    await this.admin((admin) =>
      admin.createTopics({ waitForLeaders: false, topics: [{ topic, numPartitions: partitions, configEntries }] }),
    );
    await until(`${topic} exists`, async () => {
      const [found] = JSON.parse(await this.kcat(['-L', '-J', '-t', topic])).topics;
      return found.partitions.length === partitions && found.partitions.every(({ leader }) => leader >= 0);
    });
  }

  /** Makes a topic for a source, and deals `values` to its partitions in turn. */
  async source(name, partitions, values = []) {
    this.topics[name] = `in-${this.name}-${name}`;
    await this.createTopic(this.topics[name], partitions);
    await this.deal(name, partitions, values);
  }

  async deal(name, partitions, values) {
    for (let p = 0; p < partitions; p++)
      await this.write(
        name,
        values.filter((_, i) => i % partitions === p),
        p,
      );
  }

  async write(name, values, partition = 0, more = []) {
    const lines = values.map((value) => `${JSON.stringify(value)}\n`).join('');
    if (values.length > 0)
      await this.kcat(
        ['-P', '-t', this.topics[name], '-p', partition, '-X', 'enable.idempotence=true', ...more],
        lines,
      );
  }

  readText(output, format = '%s\n') {
    return this.kcat([
      '-C',
      '-e',
      '-q',
      '-X',
      'fetch.wait.max.ms=20',
      '-t',
      this.topics[output] ?? `${this.name}.${output}`,
      '-f',
      format,
    ]);
  }

  async read(output) {
    return jsonLines(await this.readText(output));
  }

  /** What an output holds once it has at least `count` records. */
  awaitOutput(output, count) {
    return this.until(`${output} has ${count} records`, async () => {
      const values = await this.read(output);
      return values.length >= count && values;
    });
  }

  until(what, check, options) {
    return until(() => `${what}\n${this.logs()}`, check, options);
  }

  logs() {
    return this.processes.map(({ stderr }) => stderr.replace(/.*Task started.*\n/g, '').slice(-1500)).join('---\n');
  }

  /** Starts a headrace command on this job. */
  start(command, args = [], { job = this.job, ...options } = {}) {
    const topics = Object.entries(this.topics).flatMap(([name, topic]) => ['--topic', `${name}=${topic}`]);
    const redis = ['send', 'tail'].includes(command) ? [] : ['--redis', this.servers.redis];
    const started = headrace(
      [command, job, '--kafka', this.servers.kafka, ...redis, '--app', this.name, ...topics, ...args],
      { cli: this.cli, ...options },
    );
    this.processes.push(started);
    return started;
  }

  worker(args = [], options) {
    return this.start('run', ['--session-timeout', '3s', ...args], options);
  }

  /** The standard output of a command that must succeed. */
  async command(command, args, options) {
    return (await succeeded(this.start(command, args, options))).stdout;
  }

  async status() {
    const { stages } = JSON.parse(await this.command('status', ['--json']));
    return Object.fromEntries(stages.map((stage) => [stage.name, stage]));
  }

  stop() {
    return Promise.all(this.processes.map((each) => each.stop()));
  }
}

export async function succeeded(started) {
  const { code, stderr } = await started.exited;
  if (code !== 0) throw new Error(`headrace ended with ${code}:\n${stderr.slice(-4000)}`);
  return started;
}
