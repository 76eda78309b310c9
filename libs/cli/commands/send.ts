import { isRegistryFormat } from '../../api/formats.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import type { Encoder } from '../../formats/codec.js';
import type { FileOptions, FileRow } from '../../formats/files/file-row.js';
import { topicOrigin, topicSources } from '../../plan/plan.js';
import type { Log, Producer } from '../../ports/log.js';
import { randomId, sourceTopic } from '../../runtime/layout/names.js';
import { codecsFor, connectKafka } from '../cluster/connect.js';
import type { KafkaFlags, Named, RegistryFlags } from '../flags.js';
import { checkNames, loadJob, stageNamed } from '../load-job.js';
import { type OpenInput, openInput } from '../open-input.js';
import { counted, plainLogger, say } from '../terminal.js';

const SHOWN = 5;

export async function send(
  job: string,
  flags: KafkaFlags & RegistryFlags & FileOptions & { input: Named },
): Promise<void> {
  const { plan } = await loadJob(job);
  checkNames(
    'input',
    Object.keys(flags.input),
    topicSources(plan).map(({ name }) => name),
  );
  const site = await connectKafka(plan, flags);
  const codecs = codecsFor(flags, plainLogger, new AbortController().signal);
  for (const [name, path] of Object.entries(flags.input)) {
    const stage = stageNamed(plan, name);
    const topic = sourceTopic(site, name);
    const { format, select } = topicOrigin(stage);
    if (select !== undefined)
      throw new JobError(
        `${name} builds its records with select, so send cannot know what belongs in a key or a header.`,
      );
    // A source's own format need not be able to encode, and the file's lines are in that format already.
    const encode =
      typeof format === 'object' && !isRegistryFormat(format)
        ? undefined
        : await codecs.encoder(format, topic, 'value');
    const input = await openInput(stage, path, flags);
    await createIfMissing(site.log, topic);
    const producer = await site.log.fence(`${site.app}.headrace.send.${randomId()}`);
    await sendRows(input, encode, producer, topic);
  }
}

async function createIfMissing(log: Log, name: string): Promise<void> {
  if ((await log.describe([name])).has(name)) return;
  await log.create([{ name, partitions: 1, kind: 'output' }]);
  say(`Created topic ${name}, with one partition and no time limit.`);
}

/** Records go to the partitions in turn, since a partition with none would hold event time back. */
async function sendRows(
  input: OpenInput,
  encode: Encoder | undefined,
  producer: Producer,
  topic: string,
): Promise<void> {
  const destinations = await producer.open(topic);
  let [sent, skipped] = [0, 0];
  const put = ({ line, text, value, error }: FileRow): void => {
    try {
      if (error !== undefined) throw new Error(error);
      destinations[sent % destinations.length].append(null, encode ? encode(value) : text, Number.NaN);
      sent++;
    } catch (failure) {
      if (++skipped <= SHOWN) say(`not sent: ${input.name} line ${line}: ${messageOf(failure)}`);
    }
  };
  for await (const rows of input.rows) {
    rows.forEach(put);
    if (producer.pendingBytes > 0) await producer.commit();
  }
  say(
    `Sent ${counted(sent, 'record')} to ${topic}${skipped > 0 ? `, and left out ${counted(skipped, 'row')} that could not be read` : ''}.`,
  );
  if (skipped > 0 || sent === 0) process.exitCode = 1;
}
