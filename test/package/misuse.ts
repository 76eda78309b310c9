/** Compiled, never run. Each `@ts-expect-error` fails the build if its line compiles. */
import { count, defineJob, mapState, sideOutput, tumbling, typed, valueState } from 'headrace';

defineJob('misuse', (job) => {
  const numbers = job.fromData('numbers', [1]);
  const words = job.fromData('words', ['a']);
  const keyed = numbers.keyBy((n) => n);
  const rules = words.broadcast({ limits: mapState<string, number>() });

  // @ts-expect-error a timer on an unkeyed stream
  numbers.process('a', { processElement: (_, ctx) => ctx.timers.registerEventTimeTimer(1) });
  // @ts-expect-error keyed state on an unkeyed stream
  numbers.process('b', { state: { n: valueState<number>() }, processElement() {} });
  // @ts-expect-error onTimer on an unkeyed stream
  numbers.process('c', { processElement() {}, onTimer() {} });
  numbers.connect(rules).process('d', {
    // @ts-expect-error a write to broadcast state from the data side
    processElement: (n, ctx) => ctx.broadcastState.limits.put('x', n),
    processBroadcastElement: (word, ctx) => ctx.broadcastState.limits.put(word, 1),
  });
  // @ts-expect-error a union of different types
  numbers.union(words);
  // @ts-expect-error an object as a key
  numbers.keyBy((n) => ({ n }));
  // @ts-expect-error keys of different types
  keyed.connect(words.keyBy((word) => word));
  // @ts-expect-error a record of another type for a side output
  numbers.process('e', { processElement: (n, ctx) => ctx.output(sideOutput<string>('s'), n) });
  // @ts-expect-error a record of another type for the main output
  keyed.process('f', { emits: typed<string>(), processElement: (n, ctx) => ctx.collect(n) });
  // @ts-expect-error a duration without its unit
  tumbling('10');
  keyed
    .intervalJoin(keyed)
    .between(0, 1, { outer: 'left' })
    .process('g', {
      // @ts-expect-error the right side of a left outer join may be absent
      processElement: (left, right, ctx) => ctx.collect(left + right),
    });

  // Types are inferred along the whole chain.
  keyed
    .window(tumbling('1s'))
    .aggregate('h', count(), (n, { key }) => ({ sum: n + key }))
    .map(({ sum }) => sum.toFixed());
});
