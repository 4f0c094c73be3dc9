/* Builds the job that the flags of `tidemark run` describe. */

import type { KeyedStream } from '../../api/keyed-stream.js';
import { read } from '../../api/sources.js';
import type { Stream } from '../../api/stream.js';
import { WatermarkStrategy } from '../../api/watermark-strategy.js';
import type { WindowedStream } from '../../api/windowed-stream.js';
import { calendar, session, sliding, type WindowAssigner } from '../../api/windows.js';
import { isKafka } from '../../connectors/kafka/address.js';
import { UsageError } from '../../errors.js';
import { parseAggregates } from '../../lab/aggregate-names.js';
import { type Cures, withCures } from '../../lab/cures.js';
import type { LateRecord } from '../../operators/operator.js';
import type { CalendarUnit } from '../../operators/windows/spec.js';
import type { DateOrder, TimeUnit } from '../../plan/columns.js';
import type { ReadOptions } from '../../plan/plan.js';
import { type KafkaFlags, kafkaOptionsOf } from './kafka-flags.js';
import { KeyColumns } from './key-columns.js';

/** A size, a unit of the calendar, or for `1d` both. */
export interface WindowFlag {
  readonly sizeMs?: number;
  readonly unit?: CalendarUnit;
}

/** How many keys of each window, and the aggregate by which they rank. */
export interface TopFlag {
  readonly count: number;
  readonly by: string;
}

/** The flags that describe a job. Durations are in milliseconds. */
export interface JobFlags extends Cures, KafkaFlags, ReadOptions {
  readonly dateOrder?: DateOrder;
  readonly time?: readonly string[];
  readonly timeFormat?: string;
  readonly timeUnit?: TimeUnit;
  readonly timeZone?: string;
  readonly key?: readonly string[];
  readonly missingKey?: string;
  readonly complete?: boolean;
  readonly window?: WindowFlag;
  readonly slide?: number;
  readonly session?: number;
  readonly offset?: number;
  readonly outOfOrderness?: number;
  readonly allowedLateness?: number;
  readonly agg?: string[];
  readonly top?: TopFlag;
  readonly fillGaps?: boolean;
  readonly maxEmptyWindows?: number;
  readonly early?: number;
  readonly partition?: 'rebalance' | 'hash';
}

type Row = Record<string, unknown>;

export interface FlagJob {
  /** The records just after their generator. */
  readonly records: Stream<Row>;
  readonly results: Pick<Stream<unknown>, 'recordType' | 'lineage' | 'toCsv' | 'toJsonLines'>;
  readonly late: Stream<LateRecord<Row>>;
  readonly keyColumns: KeyColumns;
  /** The headers of a table of the results, in order. */
  readonly columns: readonly string[];
}

export function assignerOf({ window, slide, offset, session: gap, timeZone }: JobFlags): WindowAssigner {
  const isPlain = slide === undefined && offset === undefined;
  if (gap !== undefined) {
    if (window === undefined && isPlain) return session(gap);
    throw new UsageError('A session has only a gap, so --session cannot go with --window, --slide or --offset.');
  }
  if (window === undefined) throw new UsageError('Say how long the windows are, as in --window 10s or --session 30m.');
  const { sizeMs, unit } = window;
  if (unit && isPlain && (timeZone !== undefined || sizeMs === undefined)) return calendar(unit, timeZone ?? 'UTC');
  if (sizeMs !== undefined) return sliding(sizeMs, slide ?? sizeMs, { offset });
  throw new UsageError(`--window ${unit} follows the calendar, so it cannot go with --slide or --offset.`);
}

export function readOptionsOf(flags: JobFlags): ReadOptions {
  const { format, encoding, separator, pattern, decimal, columns, numbers, follow } = flags;
  // The flag's default is true, which would override what a format does by itself.
  return {
    format,
    encoding,
    separator,
    pattern,
    decimal,
    columns,
    numbers,
    follow,
    quotes: flags.quotes ? undefined : flags.quotes,
  };
}

/** One field by its name, and several as a list. */
function selectorOf(names: readonly string[]): string | readonly string[] {
  return names.length === 1 ? names[0] : names;
}

function strategyOf({
  complete,
  follow,
  outOfOrderness = 0,
  idleness,
  quietAdvance,
}: JobFlags): WatermarkStrategy<Row> {
  if (!complete)
    return withCures(WatermarkStrategy.forBoundedOutOfOrderness<Row>(outOfOrderness), { idleness, quietAdvance });
  const endless = follow ? '--follow' : quietAdvance !== undefined && '--quiet-advance';
  if (!endless) return WatermarkStrategy.noWatermarks();
  throw new UsageError(
    `--complete is for an input that is all there, so it cannot go with ${endless}. Leave one of them out.`,
  );
}

export function lacksTime(locations: readonly string[], { time }: JobFlags): boolean {
  return time === undefined && !locations.every(isKafka);
}

export function recordsOf(locations: readonly string[], flags: JobFlags): Stream<Row> {
  const { time, timeUnit, timeZone, timeFormat, dateOrder, key, missingKey, partition, maxAhead, maxJump } = flags;
  if (lacksTime(locations, flags))
    throw new UsageError('Say which field has the event time, as in --time ts, or for an access log --time time.');
  if (missingKey !== undefined && key === undefined)
    throw new UsageError('--missing-key is the key of the records that have none, so it needs --key.');
  const strategy = strategyOf(flags);
  const readWith = (onSource: WatermarkStrategy<Row>): Stream<Row> => {
    const guarded = onSource.withFutureGuard({ maxAhead, maxJump });
    const timeOptions = { timeUnit, timeZone, timeFormat, dateOrder };
    const watermarks = time === undefined ? guarded : guarded.withTimestampAssigner<Row>(selectorOf(time), timeOptions);
    return read(locations, { ...readOptionsOf(flags), watermarks, kafka: kafkaOptionsOf(locations, flags) });
  };
  if (partition === undefined) return readWith(strategy);
  const rows = readWith(WatermarkStrategy.noWatermarks());
  if (partition === 'rebalance') return rows.rebalance().assignTimestampsAndWatermarks(strategy);
  if (key === undefined) throw new UsageError('--partition hash deals records out by their key, so it needs --key.');
  return rows.partitionBy(selectorOf(key), { missingKey }).assignTimestampsAndWatermarks(strategy);
}

/** Nothing if the flags name no key. */
export function keyedBy(records: Stream<Row>, { key, missingKey }: JobFlags): KeyedStream<Row, unknown> | undefined {
  return key && records.keyBy(selectorOf(key), { missingKey });
}

function withWindowOptions(
  windows: WindowedStream<Row, unknown>,
  { allowedLateness = 0, fillGaps, maxEmptyWindows, early }: JobFlags,
): WindowedStream<Row, unknown> {
  if (maxEmptyWindows !== undefined && !fillGaps)
    throw new UsageError('--max-empty-windows is the longest gap that is filled, so it needs --fill-gaps.');
  const kept = windows.allowedLateness(allowedLateness);
  const filled = fillGaps ? kept.fillGaps(maxEmptyWindows) : kept;
  return early === undefined ? filled : filled.early(early);
}

/** The job that the flags describe. It has no functions, so it needs no module. */
export function buildFlagJob(locations: readonly string[], flags: JobFlags): FlagJob {
  const { key = [], agg = ['count'], top, early } = flags;
  const records = recordsOf(locations, flags);
  const assigner = assignerOf(flags);
  const aggregates = parseAggregates(agg);
  const windows: WindowedStream<Row, unknown> =
    keyedBy(records, flags)?.window(assigner) ?? records.windowAll(assigner);
  const all = withWindowOptions(windows, flags).aggregate(aggregates);
  const results = top ? all.top(top.count, top.by) : all;
  const otherColumns = [
    'start',
    'end',
    ...Object.keys(aggregates),
    ...(early ? ['firing'] : []),
    ...(top ? ['rank'] : []),
  ];
  const keyColumns = new KeyColumns(key, otherColumns);
  return { records, results, late: results.lateRecords, keyColumns, columns: [...keyColumns.names, ...otherColumns] };
}
