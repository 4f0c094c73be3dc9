// One job in many versions. Its params describe a version, as a list of branches that each lead to an output.
import * as T from 'tidemark';

const total = { create: () => 0, add: (sum, { value }) => sum + value };
const AGGREGATES = {
  count: () => T.count(),
  sum: () => T.sum('value'),
  sumOfIds: () => T.sum('id'),
  byFunction: () => T.sum((row) => row.value * 2),
  byOtherFunction: () => T.sum(({ value }) => value + value),
  idsByFunction: () => T.sum((row) => row.id),
  mean: () => T.mean('value'),
  max: () => T.max('value'),
  ids: () => T.list('id'),
  last: () => T.last('value'),
  kinds: () => T.distinct('value'),
  median: () => T.quantile('value', 0.5),
  p90: () => T.quantile('value', 0.9),
  firing: () => T.firing(),
  merging: () => T.fold({ ...total, merge: (left, right) => left + right }),
  fold: () => T.fold(total),
  reduce: () => T.reduce((left, right) => ({ value: left.value + right.value })),
};

const WINDOWS = {
  tumbling: (keyed) => keyed.window(T.tumbling(100)),
  longer: (keyed) => keyed.window(T.tumbling(200)),
  sliding: (keyed) => keyed.window(T.sliding(300, 100)),
  session: (keyed) => keyed.window(T.session(30)),
  early: (keyed) => keyed.window(T.tumbling(100)).trigger(T.continuousTrigger(1000)),
  evicting: (keyed) => keyed.window(T.sliding(300, 100)).evictor(T.countEvictor(4)),
  evictingSession: (keyed) => keyed.window(T.session(30)).evictor(T.countEvictor(4)),
  counted: (keyed) => keyed.countWindow(5),
  lastHundred: (keyed) => keyed.countWindow(100, 1),
};

const routers = new WeakMap();

/** All that take a kind of these rows share one process function. */
function sideOutputOf(rows, kind) {
  const onRecord = (row, context) => context.emitTo(T.outputTag(row.kind), row);
  if (!routers.has(rows)) routers.set(rows, rows.keyBy('key').process({ onRecord }));
  return routers.get(rows).sideOutput(T.outputTag(kind));
}

const STEPS = {
  filter: (rows) => rows.filter(({ value }) => value !== -1),
  map: (rows) => rows.map((row) => ({ ...row })),
  flatMap: (rows) => rows.flatMap((row) => [row]),
  mapAsync: (rows) => rows.mapAsync(async (row) => row),
  rebalance: (rows) => rows.rebalance(),
  partition: (rows) => rows.partitionBy('key'),
  union: (rows) => rows.filter(({ id }) => id % 2 === 0).union(rows.filter(({ id }) => id % 2 !== 0)),
  generators: (rows) =>
    rows.partitionBy('key').assignTimestampsAndWatermarks(T.WatermarkStrategy.forMonotonousTimestamps()),
  retimed: (rows) => rows.assignTimestampsAndWatermarks(strategyOf({ time: 'ts' })),
  retimedById: (rows) => rows.assignTimestampsAndWatermarks(strategyOf({ time: 'id' })),
  passOn: (rows) => rows.keyBy('key').process({ onRecord: (row, context) => context.emit(row) }),
  passOnAsA: (rows) => STEPS.passOn(rows).name('a'),
  passOnAsB: (rows) => STEPS.passOn(rows).name('b'),
  salesOutput: (rows) => sideOutputOf(rows, 'sales'),
  refundsOutput: (rows) => sideOutputOf(rows, 'refunds'),
  sales: (rows) => rows.filter(({ kind }) => kind === 'sales'),
  refunds: (rows) => rows.filter(({ kind }) => kind === 'refunds'),
};

const keyOf = (row) => row.key;
const KEYS = {
  byFunction: keyOf,
  byOtherFunction: (row) => String(row.key),
  byHelper: (row) => keyOf(row),
  idByFunction: (row) => row.id,
  keyAndId: ({ key, id }) => `${key} ${id}`,
  constant: () => 'a',
  userId: (row) => row.user?.id ?? 'a',
  userName: (row) => row.user?.name ?? 'a',
  unpackedUserId: ({ user }) => user?.id ?? 'a',
};

const PROCESSES = {
  counting: {
    onRecord(_row, context) {
      context.state = (context.state ?? 0) + 1;
      context.emit({ key: context.key, count: context.state });
    },
  },
  unstorable: {
    onRecord(_row, context) {
      context.state = { user: { greet() {} } };
    },
  },
  listing: {
    onRecord({ id }, context) {
      context.state = [...(context.state ?? []), id];
      context.emit({ key: context.key, ids: context.state });
    },
  },
};

const withSteps = (rows, steps = []) => steps.reduce((stream, step) => STEPS[step](stream), rows);

function operatorOf(
  rows,
  sourceOf,
  { key = 'key', otherKey = 'key', window = 'tumbling', lateness = 0, aggregates = ['count'], ...branch },
) {
  const keyed = rows.keyBy(KEYS[key] ?? key);
  const other = branch.other && withSteps(sourceOf(branch.other), branch.otherSteps).keyBy(KEYS[otherKey] ?? otherKey);
  if (branch.process) return keyed.process(PROCESSES[branch.process]);
  if (branch.upper) return keyed.intervalJoin(other, { lower: -branch.upper, upper: branch.upper });
  if (other) return keyed.join(other, T.tumbling(100));
  if (branch.isWhole) return WINDOWS[window](keyed).process(({ records }) => [records.length]);
  // An aggregate is given as its kind, or as NAME=KIND.
  const named = aggregates.map((each) => [each.split('=')[0], AGGREGATES[each.split('=').at(-1)]()]);
  return WINDOWS[window](keyed).allowedLateness(lateness).aggregate(Object.fromEntries(named));
}

function strategyOf({ bound = 0, time = 'ts', guard, ticks, isCustom }) {
  const custom = () => ({
    largest: Number.NEGATIVE_INFINITY,
    onEvent: (_row, ms, output) => output.emitWatermark(ms - 1),
  });
  const plain = isCustom
    ? T.WatermarkStrategy.forGenerator(custom)
    : T.WatermarkStrategy.forBoundedOutOfOrderness(bound);
  const guarded = guard ? plain.withFutureGuard(guard) : plain;
  return (ticks ? guarded.withTicks({ records: ticks }) : guarded).withTimestampAssigner(time);
}

export default T.defineJob(import.meta.url, ({ branches = [{}], file, splits, ...timing }) => {
  const [sources, outputs] = [{}, {}];
  const sourceOf = (name) => {
    const watermarks = strategyOf(timing);
    sources[name] ??= file && name === 'rows' ? T.read(file, { watermarks }) : T.input(name, { watermarks, splits });
    return sources[name];
  };
  for (const { from = ['rows'], to = 'out', steps = [], only, name, late, isBare, ...branch } of branches) {
    const [first, ...others] = from.map(sourceOf);
    const all = others.length > 0 ? first.union(...others) : first;
    // Every branch with `only` has the same code.
    const rows = withSteps(only ? all.filter(({ kind }) => kind === only) : all, steps);
    const results = isBare ? rows : operatorOf(rows, sourceOf, branch);
    if (name !== undefined) results.name(name);
    if (late) outputs.late = results.lateRecords;
    const tagged = only ? results.map((result) => ({ ...result, only })) : results;
    outputs[to] = outputs[to]?.union(tagged) ?? tagged;
  }
  return outputs;
});
