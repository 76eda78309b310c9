import { counted } from '../../errors/counted.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import { QuotaWatch } from '../../kafka/quota-watch.js';
import type { Plan } from '../../plan/plan.js';
import type { Finding } from '../../ports/needs.js';
import { connectKafka, connectRedis, namesOf, openRegistry } from '../../run/cluster/connect.js';
import { DEFAULT_PARTITIONS } from '../../run/settings.js';
import { exerciseStore } from '../../runtime/admin/exercise-store.js';
import { needsOf } from '../../runtime/admin/needs.js';
import { registryUses } from '../../runtime/admin/registry-uses.js';
import { LayoutStore } from '../../runtime/layout/layout-store.js';
import { randomId } from '../../runtime/layout/names.js';
import { CLUSTER_TUNING } from '../../runtime/layout/tuning.js';
import type { RunFlags } from '../flags.js';
import { loadJob } from '../load-job.js';
import { plainLogger, printable, printLine, table } from '../terminal.js';

/** Every check is made whatever the others find, so that one run lists all that is to be fixed. */
export async function doctor(job: string, flags: RunFlags): Promise<void> {
  const { plan } = await loadJob(job, flags);
  const checks = Object.entries({ Kafka: kafka, Redis: redis, Registry: registry }).map(([about, check]) =>
    check(plan, flags).catch((error): Finding[] => [{ level: 'problem', about, message: messageOf(error) }]),
  );
  const findings = (await Promise.all(checks)).flat();
  const rows = new Map(
    findings.map(({ level, about, message }) => [about + message, [level, about, printable(message)]]),
  );
  printLine(table([...rows.values()]));
  const problems = [...rows.values()].filter(([level]) => level === 'problem').length;
  if (problems > 0) throw new JobError(`The job would not run: ${counted(problems, 'problem')} to fix.`);
}

async function kafka(plan: Plan, flags: RunFlags): Promise<Finding[]> {
  const site = await connectKafka(plan, flags, new QuotaWatch(plainLogger));
  const options = { partitions: flags.partitions ?? DEFAULT_PARTITIONS };
  // If these two cannot be read, the checks say why.
  const layout = await new LayoutStore({ ...site, logger: plainLogger, tuning: CLUSTER_TUNING, uniqueId: randomId })
    .read()
    .catch(() => undefined);
  const sources = await site.log
    .describe(needsOf(site, options, { partitionsOf: () => 1 }).sources)
    .catch(() => undefined);
  return site.log.examine(
    needsOf(site, options, { layout, partitionsOf: (topic) => sources?.get(topic)?.partitions ?? 1 }),
  );
}

async function redis(plan: Plan, flags: RunFlags): Promise<Finding[]> {
  const store = await connectRedis(flags);
  const tried = await exerciseStore(store, `${namesOf(plan, flags).app}:doctor:${randomId()}`).then(
    (): Finding => ({ level: 'ok', about: 'Redis ACL', message: 'It takes the commands that a job sends.' }),
    (error): Finding => ({ level: 'problem', about: 'Redis ACL', message: messageOf(error) }),
  );
  return [...(await store.examine()), tried];
}

async function registry(plan: Plan, flags: RunFlags): Promise<Finding[]> {
  const uses = registryUses(namesOf(plan, flags));
  if (uses.length === 0) return [];
  // A worker would wait an outage out, and says so in a warning.
  const outage = new AbortController();
  const warn = (message: string): void => outage.abort(message.replace(/^Waiting for/, 'Could not get'));
  const codecs = await openRegistry(flags, { info() {}, warn }, outage.signal);
  const findings = uses.map(({ format, subject, writes }) =>
    codecs.examine(format, subject, writes).then(
      (message): Finding => ({ level: 'ok', about: 'Registry', message }),
      (error): Finding => ({ level: 'problem', about: 'Registry', message: outage.signal.reason ?? messageOf(error) }),
    ),
  );
  return Promise.all(findings);
}
