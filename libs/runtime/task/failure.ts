import { JobError, messageOf } from '../../errors/job-error.js';
import type { OperatorError } from '../../errors/operator-error.js';
import type { TaskEnv } from './task-env.js';

/** Says which operator failed on what. The user's own error stays as the cause, for its stack. */
export function explainFailure(error: OperatorError, env: TaskEnv): JobError {
  const { deployment, id } = env;
  const where = `${deployment.plan.job}/${id.stage}/${id.partition}: ${error.operator} failed (${error.place ?? env.place()})`;
  const { cause } = error;
  // The flag does not override an operator's own word.
  const { name, onError } = env.stage.root.node;
  const wayOut = name === error.operator && onError === 'stop' ? undefined : error.wayOut;
  return Object.assign(new JobError(`${where}: ${messageOf(cause)}${wayOut ? `\n${wayOut}` : ''}`, { cause }), {
    wayOut,
  });
}
