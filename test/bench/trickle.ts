import { setTimeout as delay } from 'node:timers/promises';
import { Kafka, logLevel, Partitioners } from 'kafkajs';

const RATE = 2000;

/**
 * Writes 2,000 records a second to the partitions in turn, until it is stopped. kcat would make a request for each
 * partition, which keeps the broker busier than the job does.
 */
export async function trickle(brokers, topic, partitions, record) {
  const writer = new Kafka({ brokers: brokers.split(','), logLevel: logLevel.NOTHING }).producer({
    createPartitioner: Partitioners.DefaultPartitioner,
  });
  await writer.connect();
  const state = { sent: 0, stop: undefined };
  let feeding = true;
  const fed = (async () => {
    for (const began = Date.now(); feeding; await delay(10)) {
      const now = Date.now();
      const due = Math.floor(((now - began) * RATE) / 1000);
      const messages = [];
      for (; state.sent < due; state.sent++)
        messages.push({ partition: state.sent % partitions, value: JSON.stringify(record(state.sent, now)) });
      if (messages.length > 0) await writer.send({ topic, messages });
    }
  })();
  state.stop = async () => {
    feeding = false;
    await fed;
    await writer.disconnect();
  };
  return state;
}
