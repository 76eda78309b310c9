import { isRegistryFormat } from '../../api/formats.js';
import type { SinkSpec } from '../../api/specs.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import type { Decoder } from '../../formats/codec.js';
import { toJson } from '../../formats/json.js';
import { type Plan, stepsOf } from '../../plan/plan.js';
import { bytesOf, type LogRecord } from '../../ports/log.js';
import { outputTopic } from '../../runtime/layout/names.js';
import { readRange } from '../../runtime/layout/read-range.js';
import { codecsFor, connectKafka } from '../cluster/connect.js';
import { LineWriter } from '../embedded/outputs.js';
import type { KafkaFlags, RegistryFlags } from '../flags.js';
import { checkNames, loadJob } from '../load-job.js';
import { plainLogger, stopSignal } from '../terminal.js';

/** Prints an output's committed records as JSON Lines until it is stopped. */
export async function tail(
  job: string,
  output: string,
  flags: KafkaFlags & RegistryFlags & { fromEnd?: boolean },
): Promise<void> {
  const stop = stopSignal();
  const { plan } = await loadJob(job);
  checkNames('output', [output], plan.outputs);
  const site = await connectKafka(plan, flags);
  const topic = outputTopic(site, output);
  const partitions = (await site.log.describe([topic])).get(topic)?.partitions;
  if (partitions === undefined)
    throw new JobError(`Topic ${topic} does not exist yet. The job creates it when it first starts.`);
  const decoder = await codecsFor(flags, plainLogger, stop).decoder(readableFormat(plan, output));
  const stdout = new LineWriter('standard output', process.stdout);
  const follow = async (partition: number): Promise<void> => {
    const from = await site.log.offset(topic, partition, flags.fromEnd ? 'latest' : 'earliest');
    for await (const { records } of readRange(site, { topic, partition, from, to: Infinity }, stop)) {
      await decoder.prepare?.(records.map(bytesOf));
      for (const record of records) stdout.add(lineOf(record, decoder));
      await stdout.flush();
    }
  };
  await Promise.all(Array.from({ length: partitions }, (_, partition) => follow(partition))).catch((error) => {
    if (!stop.aborted) throw error;
  });
}

function readableFormat(plan: Plan, output: string): NonNullable<SinkSpec['format']> {
  const specs = plan.stages.flatMap(({ root }) => stepsOf(root)).map(({ node }) => node.spec);
  const format =
    specs.find((spec): spec is SinkSpec => spec.kind === 'sink' && spec.output === output)?.format ?? 'json';
  return typeof format === 'object' && !isRegistryFormat(format) && format.decode === undefined ? 'bytes' : format;
}

function lineOf({ bytes, start, end, offset }: LogRecord, decoder: Decoder): string {
  try {
    return `${toJson(start < 0 ? null : decoder.decode(bytes, start, end))}\n`;
  } catch (error) {
    plainLogger.warn(`Cannot read the record at offset ${offset}: ${messageOf(error)}`);
    return '';
  }
}
