import { JobError, messageOf } from '../../errors/job-error.js';
import type { Address } from '../kafkajs.js';
import type { Granter } from './shared-token.js';

const SIGNER = 'aws-msk-iam-sasl-signer-js';

interface Signer {
  generateAuthToken(options: { region: string }): Promise<{ token: string; expiryTime: number }>;
}

/** Tokens for Amazon MSK from AWS's own signer, which finds credentials as the AWS SDK does. */
export async function mskIam(brokers: readonly Address[]): Promise<Granter> {
  const inName = /\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com/.exec(brokers[0]?.host)?.[1];
  const region = inName ?? (process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION);
  if (!region)
    throw new JobError("aws-msk-iam needs the variable AWS_REGION, since the broker's name does not give one.");
  const signer: Signer = await import(SIGNER).catch((error) => {
    if (error.code !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new JobError(`aws-msk-iam needs AWS's signer. Add it to your project with: npm install ${SIGNER}`);
  });
  return async () => {
    const { token, expiryTime } = await signer.generateAuthToken({ region }).catch((error) => {
      throw new Error(`could not sign in with AWS: ${messageOf(error)}`);
    });
    return { value: token, lifeMs: expiryTime - Date.now() };
  };
}
