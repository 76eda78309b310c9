import { readFileSync } from 'node:fs';
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import type { Mechanism, SASLOptions } from 'kafkajs';
import { JobError, messageOf } from '../../errors/job-error.js';
import { bearer } from '../../kafka/sign-in/bearer.js';
import { clientCredentials } from '../../kafka/sign-in/client-credentials.js';
import { mskIam } from '../../kafka/sign-in/msk-iam.js';
import { SharedToken } from '../../kafka/sign-in/shared-token.js';
import type { KafkaSettings } from '../settings.js';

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

export async function saslOptions(settings: KafkaSettings): Promise<SASLOptions | Mechanism | undefined> {
  const {
    kafkaSasl: mechanism,
    kafkaUsername: username,
    kafkaTokenFile,
    kafkaTokenUrl,
    kafkaTokenScope: scope,
    kafkaSaslExtension: extensions,
  } = settings;
  const password = settings.kafkaPassword ?? process.env.HEADRACE_KAFKA_PASSWORD;
  if (mechanism !== 'oauthbearer' && (scope ?? extensions))
    throw new JobError('--kafka-token-scope and --kafka-sasl-extension go with --kafka-sasl oauthbearer.');
  if (mechanism === undefined) {
    if (username ?? kafkaTokenFile ?? kafkaTokenUrl) throw new JobError('Name the SASL mechanism with --kafka-sasl.');
    return undefined;
  }
  if (mechanism === 'aws-msk-iam') return bearer(new SharedToken(await mskIam(settings.kafka ?? [])).get);
  if (mechanism === 'oauthbearer' && kafkaTokenFile) return bearer(async () => read(kafkaTokenFile).trim(), extensions);
  if (mechanism === 'oauthbearer' && !kafkaTokenUrl)
    throw new JobError('oauthbearer needs --kafka-token-file or --kafka-token-url.');
  if (!username || !password)
    throw new JobError(`${mechanism} needs --kafka-username and the variable HEADRACE_KAFKA_PASSWORD.`);
  if (mechanism !== 'oauthbearer') return { mechanism, username, password } as SASLOptions;
  return bearer(new SharedToken(clientCredentials(kafkaTokenUrl as string, username, password, scope)).get, extensions);
}
