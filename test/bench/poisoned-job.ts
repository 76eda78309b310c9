/** bill-check, but its function throws on one record in a hundred, after it has changed its state and emitted. */
import job from '../../services/bill-check/job.js';

const { spec } = job.graph.nodes.find(({ name }) => name === 'match');
spec.handlers = spec.handlers.map((handle) => (record, ctx) => {
  handle(record, ctx);
  if (record.orderId.endsWith('37')) throw new Error(`${record.orderId} is poison`);
});

export default job;
