import { JobError } from '../../errors/job-error.js';
import type { Granter } from './shared-token.js';

const TIMEOUT_MS = 5000;
const MAX_RETRY_AFTER_S = 60;

/** OAuth's client credentials grant. Of a reply only the error's code is shown, since the rest may quote the secret. */
export function clientCredentials(url: string, id: string, secret: string, scope: string | undefined): Granter {
  if (!URL.canParse(url) || !/^https?:$/.test(new URL(url).protocol))
    throw new JobError('--kafka-token-url must start with http:// or https://.');
  const authorization = `Basic ${Buffer.from(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`).toString('base64')}`;
  const body = new URLSearchParams({ grant_type: 'client_credentials', ...(scope && { scope }) });
  return async () => {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const reply = await fetch(url, { method: 'POST', headers: { authorization }, body, signal }).catch(() => undefined);
    const text = await reply?.text().catch(() => undefined);
    if (reply === undefined || text === undefined) throw new Error('could not connect to the token endpoint');
    if (reply.status >= 500 || reply.status === 429 || reply.status === 408) {
      const retryAfterMs = 1000 * Math.min(Number(reply.headers.get('retry-after')) || 0, MAX_RETRY_AFTER_S);
      throw Object.assign(new Error(`the token endpoint is busy (HTTP ${reply.status})`), { retryAfterMs });
    }
    const { access_token: value, expires_in: life, error } = fieldsOf(text);
    if (typeof value === 'string') return { value, lifeMs: 1000 * (Number(life) || 60) };
    const code = /^(invalid|unauthorized|unsupported|access)_[a-z_]{1,20}$/.test(String(error)) ? `, ${error}` : '';
    throw new JobError(
      `The token endpoint gave no token (HTTP ${reply.status}${code}). Check the client id, its secret and --kafka-token-scope.`,
    );
  };
}

function fieldsOf(text: string): Record<string, unknown> {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}
