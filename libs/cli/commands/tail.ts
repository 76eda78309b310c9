import { type Format, isRegistryFormat } from '../../api/formats.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import type { Decoder } from '../../formats/codec.js';
import { toJson } from '../../formats/json.js';
import { Wide } from '../../formats/wide.js';
import { QuotaWatch } from '../../kafka/quota-watch.js';
import { checkNames } from '../../plan/named.js';
import { showsKeys, sinksOf } from '../../plan/plan.js';
import { bytesOf, type LogRecord } from '../../ports/log.js';
import { codecsFor, connectKafka } from '../../run/cluster/connect.js';
import { keyedLine, LineWriter } from '../../run/embedded/outputs.js';
import type { KafkaSettings, RegistrySettings } from '../../run/settings.js';
import { outputTopic } from '../../runtime/layout/names.js';
import { readRange } from '../../runtime/layout/read-range.js';
import type { JobFlags } from '../flags.js';
import { loadJob } from '../load-job.js';
import { plainLogger, stopSignal } from '../terminal.js';

/** Prints an output's committed records as JSON Lines until it is stopped. */
export async function tail(
  job: string,
  output: string,
  flags: JobFlags & KafkaSettings & RegistrySettings & { fromEnd?: boolean },
): Promise<void> {
  const stop = stopSignal();
  const { plan } = await loadJob(job, flags);
  checkNames('output', [output], plan.outputs);
  const site = await connectKafka(plan, flags, new QuotaWatch(plainLogger));
  const topic = outputTopic(site, output);
  const partitions = (await site.log.describe([topic])).get(topic)?.partitions;
  if (partitions === undefined)
    throw new JobError(`Topic ${topic} does not exist yet. The job creates it when it first starts.`);
  const codecs = codecsFor(flags, plainLogger, stop);
  const [sink] = sinksOf(plan, output);
  const values = await codecs.decoder(readable(sink?.format ?? 'json'), topic, 'value');
  const keys = showsKeys(plan, output)
    ? await codecs.decoder(readable(sink.keyFormat ?? 'text'), topic, 'key')
    : undefined;
  const stdout = new LineWriter('standard output', process.stdout);
  const follow = async (partition: number): Promise<void> => {
    const from = await site.log.offset(topic, partition, flags.fromEnd ? 'latest' : 'earliest');
    for await (const { records } of readRange(site, { topic, partition, from, to: Infinity }, stop)) {
      await values.prepare?.(records.map(bytesOf), records);
      await keys?.prepare?.(
        records.map((record) => record.key()),
        records,
      );
      for (const record of records) stdout.add(lineOf(record, values, keys));
      await stdout.flush();
    }
  };
  await Promise.all(Array.from({ length: partitions }, (_, partition) => follow(partition))).catch((error) => {
    if (!stop.aborted) throw error;
  });
}

function readable(format: Format): Format {
  return typeof format === 'object' && !isRegistryFormat(format) && format.decode === undefined ? 'bytes' : format;
}

function lineOf(record: LogRecord, values: Decoder, keys: Decoder | undefined): string {
  const json = (part: Buffer | null, decoder: Decoder): string => {
    const decoded = part && decoder.decode(part, 0, part.length, record);
    return decoded instanceof Wide ? toJson(decoded.value, 'number') : toJson(decoded);
  };
  try {
    const value = json(bytesOf(record), values);
    return `${keys ? keyedLine(json(record.key(), keys), value) : value}\n`;
  } catch (error) {
    plainLogger.warn(`Cannot read the record at offset ${record.offset}: ${messageOf(error)}`);
    return '';
  }
}
