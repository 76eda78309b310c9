/** A registry on loopback, with the habits of Confluent's that others lack: contexts, soft deletes and GUIDs. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { RegistryCodecs } from '../../libs/formats/registry/registry-codecs.js';
import { exactly } from '../../libs/formats/wide.js';

const contextOf = (subject) => /^:\.[^:]*:/.exec(subject ?? '')?.[0] ?? '';

export class MockRegistry {
  schemas = [];
  warnings = [];
  /** The Authorization header of the last request. */
  login;

  async start() {
    this.server = createServer(async (request, reply) => {
      this.login = request.headers.authorization;
      const found = this.#answer(new URL(request.url, 'http://registry'), await text(request));
      reply.writeHead(found ? 200 : 404, { 'content-type': 'application/json' });
      reply.end(JSON.stringify(found ?? { error_code: 40403, message: 'Schema not found' }));
    });
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    this.host = `127.0.0.1:${this.server.address().port}`;
    return this;
  }

  stop() {
    this.server.close().closeAllConnections();
  }

  add(subject, schema, more) {
    const id = 1 + this.schemas.filter((each) => contextOf(each.subject) === contextOf(subject)).length;
    this.schemas.push({ subject, id, schema: typeof schema === 'string' ? schema : JSON.stringify(schema), ...more });
    return id;
  }

  codecs(url = `http://${this.host}`) {
    return new RegistryCodecs({
      url,
      logger: { warn: (message) => this.warnings.push(message) },
      signal: AbortSignal.timeout(5000),
    });
  }

  async decode(format, bytes, headers = {}, connect = false) {
    const decoder = await this.codecs().decoder(format, 'topic-value', 'value', connect);
    const record = { headers: () => headers };
    await decoder.prepare([bytes], [record]);
    return exactly(decoder.decode(bytes, 0, bytes.length, record));
  }

  /** Reads a payload that was written with `schema`. */
  read(format, schema, payload, more) {
    return this.decode(format, framed(this.add('topic-value', schema, { schemaType: format.type, ...more }), payload));
  }

  /** The payload of a value. */
  async write(format, value) {
    return [...(await this.codecs().encoder(format, `out-${this.schemas.length}`))(value).subarray(5)];
  }

  #answer({ pathname, searchParams }, body) {
    const [, kind, name, rest] = pathname.split('/').map(decodeURIComponent);
    const context = contextOf(searchParams.get('subject'));
    if (name === 'guids') return this.schemas.find(({ guid }) => guid === rest);
    if (kind === 'schemas')
      return this.schemas.find(({ id, subject }) => id === Number(rest) && contextOf(subject) === context);
    if (body !== '') return rest && { id: this.add(name, JSON.parse(body).schema, JSON.parse(body)) };
    return this.schemas.find(
      ({ subject, deleted }) => subject === name && (!deleted || searchParams.get('deleted') === 'true'),
    );
  }
}

export const framed = (id, payload) => Buffer.from([0, 0, 0, id >> 8, id & 255, ...payload]);
