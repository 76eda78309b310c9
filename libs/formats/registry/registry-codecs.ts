import type { RegistryFormat } from '../../api/formats.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import { type Decoder, type Encoder, type Part, schemaIdHeader } from '../codec.js';
import { type BigIntsAs, toJson } from '../json.js';
import { avroPayloads } from './avro/payloads.js';
import { jsonPayloads } from './json-schema.js';
import type { Payloads, Schema } from './payloads.js';
import { protobufPayloads } from './protobuf/payloads.js';
import { type Registered, RegistryClient, type RegistryOptions } from './registry-client.js';
import { prefixOf, type SchemaId, schemaIdAt, sizeOfId } from './schema-id.js';

const PAYLOADS: Readonly<Record<RegistryFormat['type'], Payloads>> = {
  AVRO: avroPayloads,
  PROTOBUF: protobufPayloads,
  JSON: jsonPayloads,
};
/** Garbage can name any number of ids, and an id that is unknown now may be known later. */
const FORGET_FAILURES_MS = 60_000;

type Read = (payload: Buffer) => unknown;

export class RegistryCodecs {
  readonly #client: RegistryClient;

  constructor(options: RegistryOptions) {
    this.#client = new RegistryClient(options);
  }

  /** `connect` asks for Kafka Connect's types. */
  async decoder(
    format: RegistryFormat,
    defaultSubject?: string,
    part: Part = 'value',
    connect = false,
  ): Promise<Decoder> {
    const subject = format.subject ?? defaultSubject;
    const header = schemaIdHeader(part);
    const own = await this.#ownSchema(format, subject);
    const makeReader = inJob(format, () => PAYLOADS[format.type].reader(own, connect));
    const readers = new Map<SchemaId, Read>();
    let failures = { since: Date.now(), byId: new Map<SchemaId, Error>() };
    const load = async (ids: Set<SchemaId>): Promise<void> => {
      for (const id of ids) {
        const found = readerOf(format, id, await this.#client.byId(id, subject), makeReader);
        if (found instanceof Error) failures.byId.set(id, found);
        else readers.set(id, found);
      }
    };
    return {
      prepare(parts, records) {
        if (Date.now() - failures.since > FORGET_FAILURES_MS) failures = { since: Date.now(), byId: new Map() };
        const unknown = new Set<SchemaId>();
        for (const [at, bytes] of parts.entries()) {
          const named = bytes && (records?.[at].headers()[header] ?? bytes);
          const id = named ? schemaIdAt(named, 0, named.length) : undefined;
          if (id !== undefined && !readers.has(id) && !failures.byId.has(id)) unknown.add(id);
        }
        return unknown.size === 0 ? undefined : load(unknown);
      },
      decode(bytes, start, end, record) {
        const named = record?.headers()[header];
        const id = named ? schemaIdAt(named, 0, named.length) : schemaIdAt(bytes, start, end);
        if (id === undefined) throw new Error("it is not in the Schema Registry's wire format");
        const read = readers.get(id);
        if (read === undefined) throw failures.byId.get(id);
        if (!named) return read(bytes.subarray(start + sizeOfId(id), end));
        // With Protobuf, the header goes on with the message's indexes, as a prefix would, unless it is the first.
        const indexes = named.length > sizeOfId(id) ? named.subarray(sizeOfId(id)) : Buffer.of(0);
        const payload = bytes.subarray(start, end);
        return read(format.type === 'PROTOBUF' ? Buffer.concat([indexes, payload]) : payload);
      },
    };
  }

  async encoder(format: RegistryFormat, defaultSubject: string, bigints?: BigIntsAs): Promise<Encoder> {
    const subject = format.subject ?? defaultSubject;
    const own = await this.#ownSchema(format, subject);
    const schema = own ?? (await this.#client.latest(subject));
    const write = inJob(format, () => PAYLOADS[format.type].writer(schema, { message: format.message, bigints }));
    const id = own
      ? await this.#client.register(subject, format.type, own.text, format.references ?? [])
      : (schema as Registered).id;
    const prefix = prefixOf(id);
    return (value) => (value === null ? null : Buffer.concat([prefix, write(value)]));
  }

  /** For `headrace doctor`. It throws what a worker would, and registers nothing. */
  async examine(format: RegistryFormat, defaultSubject: string, writes: boolean): Promise<string> {
    const subject = format.subject ?? defaultSubject;
    const own = await this.#ownSchema(format, subject);
    if (!writes) {
      inJob(format, () => PAYLOADS[format.type].reader(own, false));
      return `It ${(await this.#client.has(subject)) ? 'has' : 'answers, and has no'} subject ${subject}.`;
    }
    const schema = own ?? (await this.#client.latest(subject));
    inJob(format, () => PAYLOADS[format.type].writer(schema, format));
    if (own && !(await this.#client.wouldTake(subject, format.type, own.text, format.references ?? [])))
      throw new JobError(`The job's schema is not compatible with the latest of subject ${subject}.`);
    return `The schema for subject ${subject} fits.`;
  }

  async #ownSchema(
    { schema, references = [] }: RegistryFormat,
    subject: string | undefined,
  ): Promise<Schema | undefined> {
    if (schema === undefined) return undefined;
    return {
      text: typeof schema === 'string' ? schema : toJson(schema, 'number'),
      imports: await this.#client.imports(references, subject),
    };
  }
}

/**
 * An id that is unknown or of another format is the record's fault. A schema that the registry has taken and that cannot
 * be used here is not, so a record that needs it stops the job.
 */
function readerOf(
  format: RegistryFormat,
  id: SchemaId,
  written: Registered | undefined,
  makeReader: (written: Schema) => Read,
): Read | Error {
  const unreadable = (why: string): Error => new Error(`its schema ${id} cannot be read as ${format.type}: ${why}`);
  if (written === undefined) return unreadable('the registry does not have it');
  if (written.type !== format.type) return unreadable(`it is ${written.type}`);
  try {
    return makeReader(written);
  } catch (error) {
    return new JobError(
      `Schema ${id} of the registry cannot be used: ${messageOf(error)}. Its records may well be good, so they stay in their topic. ` +
        'To read them, give the source a format of your own.',
    );
  }
}

function inJob<T>(format: RegistryFormat, compile: () => T): T {
  try {
    return compile();
  } catch (error) {
    throw new JobError(`The job's ${format.type} schema cannot be used: ${messageOf(error)}`);
  }
}
