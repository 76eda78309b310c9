import { Agent } from 'node:https';
import { createRequire } from 'node:module';
import { setTimeout as delay } from 'node:timers/promises';
import type { ConnectionOptions } from 'node:tls';
import type { RegistryFormat } from '../../api/formats.js';
import { JobError } from '../../errors/job-error.js';
import type { Logger } from '../../ports/logger.js';
import { splitLogin } from '../../values/login.js';
import type { SchemaId } from './schema-id.js';

export interface RegistryOptions {
  /** It may hold a user name and a password. */
  readonly url: string;
  readonly token?: string;
  readonly tls?: ConnectionOptions;
  readonly logger: Logger;
  /** Ends the wait for a registry that is down. */
  readonly signal: AbortSignal;
}

/** A schema with all that it refers to, directly or not, each before those that need it. */
export interface Registered {
  readonly id: number;
  readonly type: RegistryFormat['type'];
  readonly text: string;
  readonly imports: ReadonlyMap<string, string>;
}

type References = NonNullable<RegistryFormat['references']>;
interface Reply {
  id: number;
  schema: string;
  schemaType?: RegistryFormat['type'];
  references?: References;
  is_compatible?: boolean;
}
type Call = (params: object) => Promise<{ data(): Reply }>;
interface Api {
  Schema: { find: Call };
  Subject: Record<'latestVersion' | 'version' | 'registered' | 'register' | 'compatible', Call>;
}

const TIMEOUT_MS = 10_000;
const CONTEXT = /^:\.[^:]*:/;

/**
 * The registry's HTTP API, through the client inside @kafkajs/confluent-schema-registry. Its public methods are
 * not used: `register` changes the subject's compatibility setting, and its Protobuf framing is not Confluent's.
 */
export class RegistryClient {
  readonly #api: Api;
  readonly #options: RegistryOptions;
  readonly #shown: string;

  constructor(options: RegistryOptions) {
    const { url, login } = splitLogin(options.url);
    if (url === undefined || !/^https?:$/.test(url.protocol))
      throw new JobError('The registry URL must start with http:// or https://.');
    const basic = login && `Basic ${Buffer.from(login).toString('base64')}`;
    const authorization = options.token ? `Bearer ${options.token}` : basic;
    const extras = { timeout: TIMEOUT_MS, headers: authorization ? { authorization } : {} };
    const { SchemaRegistry } = createRequire(import.meta.url)('@kafkajs/confluent-schema-registry');
    this.#options = options;
    this.#shown = url.origin + url.pathname.replace(/\/$/, '');
    this.#api = new SchemaRegistry({
      host: this.#shown,
      retry: { retries: 0 },
      agent: url.protocol === 'https:' ? new Agent(options.tls) : undefined,
      middlewares: [() => ({ request: (request: { enhance(extras: object): unknown }) => request.enhance(extras) })],
    }).api;
  }

  /** Undefined if the registry has no such schema. An id holds within a context, which the subject names. */
  async byId(id: SchemaId, subject: string | undefined): Promise<Registered | undefined> {
    const find = (params: object): Promise<Reply | undefined> =>
      this.#call(`give schema ${id}`, this.#api.Schema.find, { id, ...params }, typeof id === 'string');
    const within = (name: string | undefined): Promise<Reply | undefined> => find(name ? { subject: name } : {});
    // A producer may have registered it under another subject of that context.
    const reply =
      typeof id === 'string'
        ? await find({ path: '/schemas/guids/{id}' })
        : ((await within(subject)) ?? (subject ? await within(CONTEXT.exec(subject)?.[0]) : undefined));
    return reply && this.#withImports(reply, subject);
  }

  async latest(subject: string): Promise<Registered> {
    const reply = await this.#call(`give subject ${subject}`, this.#api.Subject.latestVersion, { subject });
    if (reply === undefined)
      throw new JobError(`The registry has no subject ${subject}. Register it, or give the sink's format a schema.`);
    return this.#withImports(reply, subject);
  }

  /** Looks first, so that a job with no right to write can use a schema that is there already. */
  async register(
    subject: string,
    type: RegistryFormat['type'],
    schema: string,
    references: References,
  ): Promise<number> {
    const params = proposal(subject, type, schema, references);
    const action = `register the schema of subject ${subject}`;
    const reply =
      (await this.#call(action, this.#api.Subject.registered, params)) ??
      (await this.#call(action, this.#api.Subject.register, params));
    if (reply === undefined)
      throw new JobError(
        `The registry at ${this.#shown} could not ${action}. Check its URL and the schema's references.`,
      );
    return reply.id;
  }

  async has(subject: string): Promise<boolean> {
    return (await this.#call(`give subject ${subject}`, this.#api.Subject.latestVersion, { subject })) !== undefined;
  }

  /** False if `register` would be refused for the subject's compatibility setting. */
  async wouldTake(
    subject: string,
    type: RegistryFormat['type'],
    schema: string,
    references: References,
  ): Promise<boolean> {
    const ask = (method: Call): Promise<Reply | undefined> =>
      this.#call(`check the schema of subject ${subject}`, method, proposal(subject, type, schema, references));
    const { registered, compatible } = this.#api.Subject;
    return (await ask(registered)) !== undefined || (await ask(compatible))?.is_compatible !== false;
  }

  /** A reference is in the context of the subject that has it, and old records may need one that has been deleted. */
  async imports(references: References, parent = '', found = new Map<string, string>()): Promise<Map<string, string>> {
    for (const { name, subject: named, version } of references) {
      if (found.has(name)) continue;
      const subject = CONTEXT.test(named) ? named : (CONTEXT.exec(parent)?.[0] ?? '') + named;
      const reply = await this.#call(`give subject ${subject}`, this.#api.Subject.version, {
        subject,
        version,
        deleted: true,
      });
      if (reply === undefined)
        throw new JobError(
          `A schema refers to version ${version} of subject ${subject}, which the registry does not have.`,
        );
      await this.imports(reply.references ?? [], subject, found);
      found.set(name, reply.schema);
    }
    return found;
  }

  async #withImports({ id, schema, schemaType, references }: Reply, subject: string | undefined): Promise<Registered> {
    return { id, type: schemaType ?? 'AVRO', text: schema, imports: await this.imports(references ?? [], subject) };
  }

  /**
   * Undefined for "not found". An outage is waited out, since it says nothing about the records. `optional` is
   * for a request that older registries do not know.
   */
  async #call(action: string, method: Call, params: object, optional = false): Promise<Reply | undefined> {
    const { logger, signal } = this.#options;
    for (let wait = 250; ; wait = Math.min(2 * wait, 5000)) {
      try {
        const reply = (await method(params)).data();
        if (
          typeof reply?.schema === 'string' ||
          typeof reply?.id === 'number' ||
          typeof reply?.is_compatible === 'boolean'
        )
          return reply;
        throw new Error('its reply is not a schema');
      } catch (error) {
        const { status, message } = error as { status?: number; message: string };
        const reason = message.replace(/^\S+ - /, '').slice(0, 300);
        if (status === 404 && optional) return undefined;
        // A proxy or a wrong path also gives 404, and that must not make every record a dead letter.
        if (
          status === 404 &&
          !reason.startsWith('Error, status') &&
          /schema|subject|version|artifact|content/i.test(reason)
        )
          return undefined;
        if (status === 401 || status === 403)
          throw new JobError(
            `The registry at ${this.#shown} did not accept the credentials to ${action} (HTTP ${status}).`,
          );
        if (status === 409 || status === 422)
          throw new JobError(`The registry at ${this.#shown} refused to ${action}: ${reason}`);
        logger.warn(`Waiting for the registry at ${this.#shown} to ${action}: ${reason}`);
      }
      await delay(wait, undefined, { signal });
    }
  }
}

function proposal(subject: string, type: RegistryFormat['type'], schema: string, references: References): object {
  return {
    subject,
    body: { schema, ...(type !== 'AVRO' && { schemaType: type }), ...(references.length > 0 && { references }) },
  };
}
