import type { Mechanism } from 'kafkajs';
import { ByteWriter } from '../../values/byte-writer.js';
import { Code } from '../kafka-error.js';

/**
 * OAUTHBEARER, as in RFC 7628. A broker refuses a token with a reply that has no error code and is not empty, which
 * kafkajs's own mechanism takes for a success.
 */
export function bearer(token: () => Promise<string>, extensions: Readonly<Record<string, string>> = {}): Mechanism {
  const message = async (): Promise<Buffer> => {
    const pairs = [`auth=Bearer ${await token()}`, ...Object.entries(extensions).map((pair) => pair.join('='))];
    const text = `n,,\x01${pairs.join('\x01')}\x01\x01`;
    return new ByteWriter().int32(Buffer.byteLength(text)).utf8(text).written();
  };
  const response = {
    decode: (reply: Buffer): Buffer => reply.subarray(4),
    parse(refusal: Buffer): void {
      const status = /"status" *: *"(\w{1,40})"/.exec(String(refusal))?.[1] ?? 'no reason was given';
      if (refusal.length > 0)
        throw Object.assign(new Error(`the token was refused (${status})`), { code: Code.signInFailed });
    },
  };
  return {
    mechanism: 'oauthbearer',
    authenticationProvider: ({ saslAuthenticate }) => ({
      async authenticate() {
        await saslAuthenticate({ request: { encode: message }, response });
      },
    }),
  };
}
