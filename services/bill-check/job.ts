/** Pairs each order with its payment. An order waits until 5 s after its time, and a payment until its own time. */
import { defineJob, sideOutput, valueState } from 'headrace';
import { z } from 'zod';

const Order = z.object({ orderId: z.string(), source: z.string(), ts: z.number() });
const Payment = z.object({ orderId: z.string(), source: z.string(), status: z.string(), ts: z.number() });
type Order = z.infer<typeof Order>;
type Payment = z.infer<typeof Payment>;

const unmatched = sideOutput<{ order?: Order; payment?: Payment }>('unmatched');

export default defineJob('bill-check', (job) => {
  const orders = job.source('orders', { schema: Order, timestamp: (order) => order.ts });
  const payments = job.source('payments', { schema: Payment, timestamp: (payment) => payment.ts });
  orders
    .keyBy((order) => order.orderId)
    .connect(payments.keyBy((payment) => payment.orderId))
    .process('match', {
      sideOutputs: [unmatched],
      state: { order: valueState<Order>(), payment: valueState<Payment>() },
      processElement1(order, ctx) {
        const payment = ctx.state.payment.value();
        if (payment === undefined) {
          ctx.state.order.update(order);
          ctx.timers.registerEventTimeTimer(order.ts + 5000);
        } else {
          ctx.collect({ order, payment });
          ctx.state.payment.clear();
        }
      },
      processElement2(payment, ctx) {
        const order = ctx.state.order.value();
        if (order === undefined) {
          ctx.state.payment.update(payment);
          ctx.timers.registerEventTimeTimer(payment.ts);
        } else {
          ctx.collect({ order, payment });
          ctx.state.order.clear();
        }
      },
      onTimer(_time, ctx) {
        const order = ctx.state.order.value();
        const payment = ctx.state.payment.value();
        if (order === undefined && payment === undefined) return;
        ctx.output(unmatched, order === undefined ? { payment } : { order });
        ctx.state.order.clear();
        ctx.state.payment.clear();
      },
    })
    .sink('matched');
});
