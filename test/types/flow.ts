// Compiled against the built package, and never run. A line under @ts-expect-error must fail to compile.
import {
  count,
  defineJob,
  earliest,
  first,
  fold,
  input,
  list,
  outputTag,
  type ProcessContext,
  reduce,
  type Stream,
  session,
  sum,
  tumbling,
  WatermarkStrategy,
} from 'tidemark';
import { expectTypeOf } from 'vitest';

interface Click {
  user: string;
  at: number;
  bytes?: number;
  tags: { name: string }[];
}

const strategy = WatermarkStrategy.forBoundedOutOfOrderness<Click>('1m30s');
const clicks = input('clicks', { watermarks: strategy.withTimestampAssigner('at') });
input<Click>('clicks', {
  watermarks: WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at'),
});
const windows = clicks.keyBy('user').window(tumbling('3s'));
const alarms = outputTag<Date>('alarms');

const job = defineJob(import.meta.url, ({ gap }: { gap: number }) => {
  const traffic = windows.aggregate({
    clicks: count(),
    bytes: sum('bytes'),
    tags: first('tags'),
    times: list((click) => new Date(click.at)),
    latest: reduce((_, later) => later),
    names: fold({
      create: () => new Set<string>(),
      add: (names, click) => names.add(click.user),
      result: (names) => [...names],
    }),
  });
  const processed = clicks
    .keyBy((click) => click.at % 2)
    .process({
      onRecord(click, context: ProcessContext<string, number, number>) {
        context.state = (context.state ?? context.key) + 1;
        context.emit(click.user);
      },
    });
  return {
    traffic,
    late: traffic.lateRecords,
    busiest: traffic.windowAll(session(gap)).process(({ records }) => records.map(({ clicks }) => clicks)),
    pairs: clicks.keyBy('user').intervalJoin(traffic.keyBy('key'), { lower: 0, upper: '1s' }),
    processed,
    alarms: processed.sideOutput(alarms),
  };
});

const { outputs } = await job.start({ params: { gap: 1 } });
const [result] = await outputs.traffic.toArray();
expectTypeOf(result).toEqualTypeOf<{
  readonly key: string;
  readonly start: number;
  readonly end: number;
  readonly clicks: number;
  readonly bytes: number | null;
  readonly tags: { name: string }[] | null;
  readonly times: Date[];
  readonly latest: Click;
  readonly names: string[];
}>();
expectTypeOf((await outputs.late.toArray())[0].record).toEqualTypeOf<Click>();
expectTypeOf(await outputs.busiest.toArray()).toEqualTypeOf<number[]>();
expectTypeOf((await outputs.pairs.toArray())[0].right.clicks).toEqualTypeOf<number>();
expectTypeOf(await outputs.processed.toArray()).toEqualTypeOf<string[]>();
expectTypeOf(await outputs.alarms.toArray()).toEqualTypeOf<Date[]>();

// @ts-expect-error: misspelt
strategy.withTimestampAssigner('time');
// @ts-expect-error: misspelt
input<Click>('clicks', { watermarks: WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('time') });
// @ts-expect-error: misspelt
clicks.keyBy('usr');
// @ts-expect-error: misspelt
windows.aggregate({ bytes: sum('byte') });
// @ts-expect-error: misspelt
windows.aggregate({ tags: first('tag') });
// @ts-expect-error: gone after the map
clicks.map(({ at }) => ({ at })).keyBy('user');
// @ts-expect-error: not a number
windows.aggregate({ tags: sum('tags') });
// @ts-expect-error: no unit
tumbling('10');
// @ts-expect-error: the job needs its parameters
await job.start({});
// @ts-expect-error: no such output
outputs.trafic;

// A key of several fields is a tuple, which meets one that a function makes. A missing part is text.
const byUserAndTime = input<Click>('pairs').keyBy(['user', 'at']);
byUserAndTime.intervalJoin(
  input<Click>('others').keyBy((click) => [click.user, click.at] as const),
  { lower: 0, upper: 1 },
);
expectTypeOf(
  input<Click>('partial').keyBy(['user', 'bytes'], { missingKey: '?' }).window(tumbling(1)).aggregate({}).recordType
    .key,
).toEqualTypeOf<readonly [string, number | string]>();
// @ts-expect-error: there is no such field
input<Click>('misspelt').keyBy(['user', 'usr']);

// An outer join has null on the side that may be missing, and only there.
const byUser = clicks.keyBy('user');
const rates = input<{ user: string; rate: number }>('rates').keyBy('user');
expectTypeOf(byUser.asOfJoin(rates).recordType.right.rate).toEqualTypeOf<number>();
expectTypeOf(
  byUser.asOfJoin(rates, { type: 'left', isDeleted: ({ rate }) => rate < 0 }).recordType.right,
).toEqualTypeOf<{ user: string; rate: number } | null>();
const rightJoined = byUser.intervalJoin(rates, { lower: 0, upper: 1, type: 'right' }).recordType;
expectTypeOf(rightJoined.left).toEqualTypeOf<Click | null>();
expectTypeOf(rightJoined.right.rate).toEqualTypeOf<number>();

expectTypeOf(byUser.deduplicate('1m').recordType).toEqualTypeOf<Click>();
expectTypeOf(byUser.inTimeOrder().lateRecords.recordType.record).toEqualTypeOf<Click>();
expectTypeOf(byUser.over('1m').aggregate({ open: earliest('at') }).recordType).toEqualTypeOf<{
  readonly key: string;
  readonly time: number;
  readonly record: Click;
  readonly open: number | null;
}>();
expectTypeOf(windows.top(3, 'bytes').recordType.record).toEqualTypeOf<Click>();
expectTypeOf(windows.top(3, (click) => click.tags.length).recordType.rank).toEqualTypeOf<number>();
const leaders = windows.early('1s').aggregate({ clicks: count(), tags: first('tags') });
expectTypeOf(leaders.top(3, 'clicks').recordType.firing).toEqualTypeOf<'early' | 'on-time' | 'late'>();
// @ts-expect-error: not a number
leaders.top(3, 'tags');
// @ts-expect-error: no aggregate
leaders.top(3, 'start');

const blocked = input<string>('blocked').broadcast({
  create: () => new Set<string>(),
  add: (users, user) => users.add(user),
});
clicks.connect(blocked, {
  onRecord(click, context) {
    expectTypeOf(context.broadcast.has(click.user)).toEqualTypeOf<boolean>();
    // @ts-expect-error: there is no key
    context.state = 1;
  },
});
expectTypeOf(
  byUser.connect<Set<string>, string, number>(blocked, {
    onRecord: (click, context) => context.emit(`${click.user} ${context.state} ${context.broadcast.size}`),
  }).recordType,
).toEqualTypeOf<string>();

// A stream counts as one of a wider type.
byUser.connect<{ user: string }, string>(rates, { onLeft() {}, onRight() {} });
expectTypeOf(clicks).toExtend<Stream<{ user: string }>>();
