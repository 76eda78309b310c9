/** Compiled, never run. Each `@ts-expect-error` fails the build if its line compiles. */
import {
  combine,
  count,
  defineJob,
  first,
  mapState,
  max,
  maxBy,
  session,
  sideOutput,
  sum,
  tumbling,
  typed,
  valueState,
} from 'headrace';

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
    .aggregate('h', count(), (n, { key }) => ({ total: n + key }))
    .map(({ total }) => total.toFixed());
  const sales = job.source<{ amount: number; note?: string }>('sales').keyBy(({ amount }) => amount);
  sales
    .aggregate('i', combine({ n: count(), amount: sum((sale) => sale.amount), note: max((sale) => sale.note) }))
    .map(({ n, amount, note }) => [
      n + amount,
      // @ts-expect-error a field that may be missing has no certain maximum
      note.length,
    ]);
  // @ts-expect-error a sum of text
  sum((word: string) => word);
  sales.window(session((sale) => sale.amount)).aggregate(
    'j',
    maxBy((sale) => sale.amount),
    (best) => best.note,
  );
  sales.aggregate(
    'm',
    combine({ one: first(), best: maxBy((sale) => sale.amount) }),
    ({ one, best }) => one.amount + best.amount,
  );
  const table = sales.toTable();
  const same = <T extends string | number>(value: T): T => value;
  // @ts-expect-error a key of another type than the table's
  words.lookup('k', table, same<string>, same);
  // @ts-expect-error a row may be missing
  numbers.lookup('l', table, same, (_, row) => row.amount);
});
