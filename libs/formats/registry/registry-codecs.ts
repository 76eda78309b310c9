/** Confluent's wire format: a zero byte, the schema's id in four bytes, and the payload. */
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { RegistryFormat } from '../../api/formats.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import type { Decoder, Encoder } from '../codec.js';
import { checkDepth } from '../json.js';
import { avroPayloads } from './avro.js';
import { jsonPayloads } from './json-schema.js';
import type { Payloads, Schema } from './payloads.js';
import { protobufPayloads } from './protobuf.js';
import { RegistryClient, type RegistryOptions } from './registry-client.js';

const PAYLOADS: Readonly<Record<RegistryFormat['type'], Payloads>> = {
  AVRO: avroPayloads,
  PROTOBUF: protobufPayloads,
  JSON: jsonPayloads,
};
const HEADER_BYTES = 5;
/** Garbage can name any number of ids, and an id that is unknown now may be known later. */
const FORGET_FAILURES_MS = 60_000;

type Read = (payload: Buffer) => unknown;

export class RegistryCodecs {
  readonly #client: RegistryClient;

  constructor(options: RegistryOptions) {
    this.#client = new RegistryClient(options);
  }

  async decoder(format: RegistryFormat, schema: StandardSchemaV1 | undefined): Promise<Decoder> {
    const own = await this.#ownSchema(format);
    const makeReader = inJob(format, () => PAYLOADS[format.type].reader(own, schema));
    const readers = new Map<number, Read>();
    let failures = { since: Date.now(), byId: new Map<number, string>() };
    const load = async (ids: Set<number>): Promise<void> => {
      for (const id of ids) {
        const written = await this.#client.byId(id);
        try {
          if (written === undefined) throw new Error('the registry does not have it');
          readers.set(id, makeReader(written));
        } catch (error) {
          const mismatch = written !== undefined && written.type !== format.type;
          failures.byId.set(
            id,
            `its schema ${id} cannot be read as ${format.type}: ${mismatch ? `it is ${written.type}` : messageOf(error)}`,
          );
        }
      }
    };
    return {
      prepare(records) {
        if (Date.now() - failures.since > FORGET_FAILURES_MS) failures = { since: Date.now(), byId: new Map() };
        const ids = records.map((record) => (record === null ? undefined : idOf(record, 0, record.length)));
        const unknown = new Set(
          ids.filter((id): id is number => id !== undefined && !readers.has(id) && !failures.byId.has(id)),
        );
        return unknown.size === 0 ? undefined : load(unknown);
      },
      decode(bytes, start, end) {
        const id = idOf(bytes, start, end);
        if (id === undefined) throw new Error("it is not in the Schema Registry's wire format");
        const read = readers.get(id);
        if (read === undefined) throw new Error(failures.byId.get(id));
        return checkDepth(read(bytes.subarray(start + HEADER_BYTES, end)));
      },
    };
  }

  async encoder(format: RegistryFormat, defaultSubject: string): Promise<Encoder> {
    const subject = format.subject ?? defaultSubject;
    const own = await this.#ownSchema(format);
    const schema = own ?? (await this.#client.latest(subject));
    const write = inJob(format, () => PAYLOADS[format.type].writer(schema, format.message));
    const header = Buffer.alloc(HEADER_BYTES);
    header.writeInt32BE(
      'id' in schema
        ? (schema.id as number)
        : await this.#client.register(subject, format.type, schema.text, format.references ?? []),
      1,
    );
    return (value) => (value === null ? null : Buffer.concat([header, write(value)]));
  }

  /** For `headrace doctor`. It throws what a worker would, and registers nothing. */
  async examine(format: RegistryFormat, defaultSubject: string, writes: boolean): Promise<string> {
    const subject = format.subject ?? defaultSubject;
    const own = await this.#ownSchema(format);
    if (!writes) {
      inJob(format, () => PAYLOADS[format.type].reader(own, undefined));
      return `It ${(await this.#client.has(subject)) ? 'has' : 'answers, and has no'} subject ${subject}.`;
    }
    const schema = own ?? (await this.#client.latest(subject));
    inJob(format, () => PAYLOADS[format.type].writer(schema, format.message));
    if (own && !(await this.#client.wouldTake(subject, format.type, own.text, format.references ?? [])))
      throw new JobError(`The job's schema is not compatible with the latest of subject ${subject}.`);
    return `The schema for subject ${subject} fits.`;
  }

  async #ownSchema({ schema, references = [] }: RegistryFormat): Promise<Schema | undefined> {
    if (schema === undefined) return undefined;
    return {
      text: typeof schema === 'string' ? schema : JSON.stringify(schema),
      imports: await this.#client.imports(references),
    };
  }
}

function idOf(bytes: Buffer, start: number, end: number): number | undefined {
  return end - start >= HEADER_BYTES && bytes[start] === 0 && bytes[start + 1] < 128
    ? bytes.readInt32BE(start + 1)
    : undefined;
}

function inJob<T>(format: RegistryFormat, compile: () => T): T {
  try {
    return compile();
  } catch (error) {
    throw new JobError(`The job's ${format.type} schema cannot be used: ${messageOf(error)}`);
  }
}
