import {
  continuousTrigger,
  count,
  countEvictor,
  defineJob,
  distinct,
  first,
  fold,
  input,
  last,
  list,
  quantile,
  reduce,
  session,
  sliding,
  tumbling,
  WatermarkStrategy,
} from 'tidemark';

export const FRACTIONS = [0, 0.07, 0.5, 0.99, 1];

const WINDOWS = {
  all: (events, size) => events.windowAll(tumbling(size)),
  count: (events, size, slide) => events.keyBy('key').countWindow(size, slide),
  sliding: (events, size, slide, offset) => events.keyBy('key').window(sliding(size, slide, { offset })),
  session: (events, gap) => events.keyBy('key').window(session(gap ?? ((event) => event.gap))),
};

const push = (values, { value }) => {
  values.push(value);
  return values;
};

/** Changes its first argument, as it may. */
const total = () => reduce((earlier, later) => Object.assign(earlier, { value: earlier.value + later.value }));

const FUNCTIONS = {
  values: (windows) => windows.aggregate({ values: list('value') }),
  reduce: (windows) => windows.aggregate({ total: total() }),
  reduceAndList: (windows) => windows.aggregate({ total: total(), again: total(), records: list() }),
  fold: (windows) =>
    windows.aggregate({ values: fold({ create: () => [], add: push, merge: (into, from) => into.concat(from) }) }),
  foldWithoutMerge: (windows) =>
    windows.aggregate({ text: fold({ create: () => [], add: push, result: (values) => values.join('') }) }),
  picks: (windows) =>
    windows.aggregate({ first: first('value'), last: last('value'), distinct: distinct('value'), count: count() }),
  quantiles: (windows) =>
    windows.aggregate(Object.fromEntries(FRACTIONS.map((fraction) => [`at${fraction}`, quantile('value', fraction)]))),
  whole: (windows) =>
    windows
      .process(({ records, ...window }) => [{ ...window, values: records.map(({ value }) => value) }])
      .map((result, time) => ({ ...result, time })),
  doubling: (windows) =>
    windows.process(function* ({ records }) {
      for (const record of records) record.value *= 2;
      yield records.map(({ value }) => value);
    }),
  many: (windows) => windows.process(({ records: [{ value }] }) => Array.from({ length: value }, (_, index) => index)),
};

/** One kind of window with one function. Its watermarks are written by hand. */
export default defineJob(import.meta.url, ({ windows: [kind, ...sizes], apply, lateness = 0, every, keep }) => {
  const events = input('in', { watermarks: WatermarkStrategy.noWatermarks().withTimestampAssigner('at') });
  let windows = WINDOWS[kind](events, ...sizes).allowedLateness(lateness);
  if (every) windows = windows.trigger(continuousTrigger(every));
  if (keep) windows = windows.evictor(countEvictor(keep));
  return { out: FUNCTIONS[apply](windows) };
});
