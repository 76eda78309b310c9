import type { CallingTask } from '../../api/calling-task.js';
import { logError } from '../../ports/logger.js';
import type { Key } from '../../values/key.js';
import type { TaskId } from '../layout/names.js';
import type { Deployment } from './deployment.js';

/** Where what a task's functions log and measure goes. */
export function callerOf(deployment: Deployment, id: TaskId, key: () => Key | undefined): CallingTask {
  const { plan, observer, jobLogger = deployment.logger } = deployment;
  return {
    key,
    log(level, message, own) {
      const fields = { job: plan.job, stage: id.stage, partition: id.partition, ...own };
      if (level === 'error') logError(jobLogger, message, fields);
      else jobLogger[level](message, fields);
    },
    measure: (metric, value, labels) => observer?.measured(id, metric, value, labels),
  };
}
