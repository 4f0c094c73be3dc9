import { count, defineJob, input, resource, tumbling, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');

export const priced = defineJob(import.meta.url, ({ prices, log }) => {
  const note = (index) => Atomics.add(log, index, 1);
  const rate = resource(
    async ({ parallelism }) => {
      note(0);
      return parallelism;
    },
    async () => note(1),
  );
  return { out: input('items').map((item) => prices.get(item) * rate.value) };
});

export const badResource = defineJob(import.meta.url, (step) => {
  const failIn = (here) => () => (here === step ? Promise.reject(new Error('no database')) : undefined);
  resource(failIn('open'), failIn('close'));
  return { out: input('items') };
});

/** A record with `waits` is held until `gate` is opened. Each result says how many calls were under way. */
export const lookedUp = defineJob(import.meta.url, ({ gate, started, concurrency, timeout }) => {
  let underWay = 0;
  const lookUp = async (record) => {
    const seen = ++underWay;
    Atomics.add(started, 0, 1);
    Atomics.notify(started, 0);
    if (record.waits) await Atomics.waitAsync(gate, 0, 0).value;
    for (let turn = record.turns; turn > 0; turn--) await new Promise(setImmediate);
    underWay--;
    return { at: record.at, seen };
  };
  const out = input('events', { watermarks }).mapAsync(lookUp, { concurrency, timeout });
  return { out, counts: out.windowAll(tumbling(10)).aggregate({ count: count() }) };
});
