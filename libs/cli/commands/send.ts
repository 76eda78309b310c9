import { isChangeFormat, isRegistryFormat, type SourceFormat, wireFormat } from '../../api/formats.js';
import type { TopicOrigin } from '../../api/specs.js';
import { counted } from '../../errors/counted.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import type { Codecs, Part } from '../../formats/codec.js';
import { type Encoder, schemaIdHeader } from '../../formats/codec.js';
import type { FileRow } from '../../formats/files/file-row.js';
import { partBytes } from '../../formats/given-record.js';
import { javaPartition } from '../../formats/java-partitioner.js';
import { QuotaWatch } from '../../kafka/quota-watch.js';
import { checkNames, stageNamed } from '../../plan/named.js';
import { topicOrigin, topicSources } from '../../plan/plan.js';
import type { Bytes, Headers, Log, Producer } from '../../ports/log.js';
import { codecsFor, connectKafka } from '../../run/cluster/connect.js';
import { type OpenInput, openInput } from '../../run/embedded/open-input.js';
import type { InputSettings, KafkaSettings, Named, RegistrySettings } from '../../run/settings.js';
import { randomId, sourceTopic } from '../../runtime/layout/names.js';
import type { JobFlags } from '../flags.js';
import { loadJob } from '../load-job.js';
import { letterReader } from '../mended-letter.js';
import { plainLogger, say } from '../terminal.js';

const SHOWN = 5;

export async function send(
  job: string,
  flags: JobFlags & KafkaSettings & RegistrySettings & InputSettings & { input: Named; deadLetters?: string | true },
): Promise<void> {
  const { plan } = await loadJob(job, flags);
  checkNames(
    'input',
    Object.keys(flags.input),
    topicSources(plan).map(({ name }) => name),
  );
  const site = await connectKafka(plan, flags, new QuotaWatch(plainLogger));
  const codecs = codecsFor(flags, plainLogger, new AbortController().signal);
  for (const [name, path] of Object.entries(flags.input)) {
    const stage = stageNamed(plan, name);
    const topic = sourceTopic(site, name);
    const letters = flags.deadLetters && stageNamed(plan, flags.deadLetters === true ? name : flags.deadLetters);
    const recordOf = letters ? letterReader(letters.name, letters.source !== undefined) : undefined;
    const input = await openInput(stage, path, flags, plainLogger, recordOf);
    await createIfMissing(site.log, topic);
    const producer = await site.log.fence(`${site.app}.headrace.send.${randomId()}`);
    const sent = await sendRows(
      input,
      recordWriter(topicOrigin(stage), input, codecs, topic),
      producer,
      topic,
      topicOrigin(stage).keyFormat === 'text',
    );
    if (sent === 0 && (letters || input.blank())) process.exitCode = 1;
  }
}

interface Written {
  readonly key: Bytes | null;
  readonly value: Bytes | null;
  readonly headers: Headers | undefined;
}

/** Makes of each row the record from which the source will read the same as it would from the file. */
function recordWriter(
  { format, keyFormat, select }: TopicOrigin,
  input: OpenInput,
  codecs: Codecs,
  topic: string,
): (row: FileRow) => Promise<Written> {
  const encoders: Partial<Record<Part, Encoder>> = {};
  const encode = async (own: SourceFormat, part: Part, value: unknown): Promise<Bytes | null> => {
    const wire = wireFormat(own);
    if (!isRegistryFormat(wire) || value === null || ArrayBuffer.isView(value)) return partBytes(own, value);
    encoders[part] ??= await codecs.encoder(wire, topic, part, 'number');
    return encoders[part](value);
  };
  const typed = isRegistryFormat(format) && format.type !== 'JSON';
  // A source's own format need not be able to encode, and the file's lines are in that format already.
  const inLines = select === undefined && format !== 'json' && !isRegistryFormat(format) && !isChangeFormat(format);
  return async (row) => {
    const { record, text, error } = row;
    if (error !== undefined) throw new Error(error);
    if (inLines && record === undefined) return { key: null, value: text, headers: undefined };
    const value = input.trial.portable(row, typed);
    if (record === undefined)
      return {
        key: null,
        value: value === null && format === 'json' ? 'null' : await encode(format, 'value', value),
        headers: undefined,
      };
    // What is encoded here names its schema itself.
    const stale = (['key', 'value'] as const).filter((part) => !ArrayBuffer.isView(record[part])).map(schemaIdHeader);
    const headers = Object.fromEntries(Object.entries(record.headers).filter(([name]) => !stale.includes(name)));
    return { key: await encode(keyFormat, 'key', record.key), value: await encode(format, 'value', value), headers };
  };
}

async function createIfMissing(log: Log, name: string): Promise<void> {
  if ((await log.describe([name])).has(name)) return;
  await log.create([{ name, partitions: 1, kind: 'output' }]);
  // Its leader learns of it a moment later, and until then refuses a write. This waits for that.
  await log.offset(name, 0, 'latest');
  say(`Created topic ${name}, with one partition and no time limit.`);
}

/** Records without a key go to the partitions in turn, since a partition with none would hold event time back. */
async function sendRows(
  input: OpenInput,
  write: (row: FileRow) => Promise<Written>,
  producer: Producer,
  topic: string,
  keysAreText: boolean,
): Promise<number> {
  const destinations = await producer.open(topic);
  let [sent, committed, skipped] = [0, 0, 0];
  const stopped = (failure: unknown): never => {
    throw new JobError(
      `${messageOf(failure)}\n${topic} has the first ${counted(committed, 'record')} of ${input.name}. Of the next ${sent - committed} it has all or none.`,
    );
  };
  for await (const rows of input.rows) {
    for (const row of rows) {
      let written: Written | undefined;
      try {
        written = await write(row);
        const { key, value, headers } = written;
        // A table's changes to one row must stay in their order, and its topic may be compacted.
        const place = key ?? input.trial.tableKey(row);
        const partition = place === undefined ? sent % destinations.length : javaPartition(place, destinations.length);
        const timestamp = row.record?.timestamp;
        destinations[partition].append(
          keysAreText ? (place ?? null) : key,
          value,
          timestamp ?? Number.NaN,
          headers,
          timestamp !== undefined,
        );
        sent++;
      } catch (failure) {
        // The registry's refusal holds for every row.
        if (written === undefined && failure instanceof JobError) throw failure;
        if (++skipped <= SHOWN) say(`not sent: ${input.name} line ${row.line}: ${messageOf(failure)}`);
      }
    }
    if (producer.pendingBytes > 0) await producer.commit().catch(stopped);
    committed = sent;
  }
  say(
    `Sent ${counted(sent, 'record')} to ${topic}${skipped > 0 ? `, and left out ${counted(skipped, 'row')} that could not be read` : ''}.`,
  );
  if (skipped > 0) process.exitCode = 1;
  return sent;
}
