import { readFileSync } from 'node:fs';
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import type { SASLOptions } from 'kafkajs';
import { JobError, messageOf } from '../../errors/job-error.js';
import type { KafkaFlags } from '../flags.js';

function read(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    // If the content was given in place of the path, the message must not repeat it.
    throw new JobError(
      `Cannot read ${/-----|\n/.test(path) ? 'a certificate or key: its flag takes a path' : messageOf(error)}`,
    );
  }
}

/** Undefined if no file is given. */
export function tlsOptions(ca?: string, cert?: string, key?: string): ConnectionOptions | undefined {
  if ((cert === undefined) !== (key === undefined))
    throw new JobError('A client certificate and its key must be given together.');
  if (ca === undefined && cert === undefined) return undefined;
  const options = { ca: ca && read(ca), cert: cert && read(cert), key: key && read(key) };
  try {
    createSecureContext(options);
  } catch (error) {
    throw new JobError(
      `The client certificate and key cannot be used. They must be PEM, with no passphrase: ${messageOf(error)}`,
    );
  }
  return options;
}

export function saslOptions(flags: KafkaFlags): SASLOptions | undefined {
  const { kafkaSasl: mechanism, kafkaUsername: username, kafkaTokenFile, kafkaTokenUrl } = flags;
  const password = process.env.HEADRACE_KAFKA_PASSWORD;
  if (mechanism === undefined) {
    if (username ?? kafkaTokenFile ?? kafkaTokenUrl) throw new JobError('Name the SASL mechanism with --kafka-sasl.');
    return undefined;
  }
  if (mechanism === 'oauthbearer' && kafkaTokenFile)
    return { mechanism, oauthBearerProvider: async () => ({ value: read(kafkaTokenFile).trim() }) };
  if (mechanism === 'oauthbearer' && !kafkaTokenUrl)
    throw new JobError('oauthbearer needs --kafka-token-file or --kafka-token-url.');
  if (!username || !password)
    throw new JobError(`${mechanism} needs --kafka-username and the variable HEADRACE_KAFKA_PASSWORD.`);
  if (mechanism === 'oauthbearer')
    return { mechanism, oauthBearerProvider: clientCredentials(kafkaTokenUrl as string, username, password) };
  return { mechanism, username, password } as SASLOptions;
}

/** One token serves all connections for half of its life. */
function clientCredentials(url: string, id: string, secret: string): () => Promise<{ value: string }> {
  const authorization = `Basic ${Buffer.from(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`).toString('base64')}`;
  const body = new URLSearchParams({ grant_type: 'client_credentials' });
  let token = { value: '', renewAt: 0 };
  return async () => {
    if (Date.now() < token.renewAt) return token;
    const reply = await fetch(url, {
      method: 'POST',
      headers: { authorization },
      body,
      signal: AbortSignal.timeout(5000),
    }).catch(() => undefined);
    if (reply === undefined || reply.status >= 500) throw new Error('could not connect to the token endpoint');
    const granted = (await reply.json().catch(() => ({}))) as { access_token?: string; expires_in?: number };
    if (granted.access_token === undefined)
      throw new JobError(`The token endpoint gave no token (HTTP ${reply.status}). Check the client id and secret.`);
    token = { value: granted.access_token, renewAt: Date.now() + ((granted.expires_in ?? 60) * 1000) / 2 };
    return token;
  };
}
