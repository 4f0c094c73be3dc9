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

/** A size, a unit of the calendar, or for `1d` both. */
export interface WindowFlag {
  readonly sizeMs?: number;
  readonly unit?: CalendarUnit;
}

/** The flags that describe a job. Durations are in milliseconds. */
export interface JobFlags extends Cures, KafkaFlags, ReadOptions {
  readonly dateOrder?: DateOrder;
  readonly time?: string;
  readonly timeUnit?: TimeUnit;
  readonly timeZone?: string;
  readonly key?: string;
  readonly window?: WindowFlag;
  readonly slide?: number;
  readonly session?: number;
  readonly offset?: number;
  readonly outOfOrderness?: number;
  readonly allowedLateness?: number;
  readonly agg?: string[];
  readonly partition?: 'rebalance' | 'hash';
}

type Row = Record<string, unknown>;

export interface FlagJob {
  /** The records just after their generator. */
  readonly records: Stream<Row>;
  readonly results: Pick<Stream<unknown>, 'recordType' | 'lineage' | 'toCsv' | 'toJsonLines'>;
  readonly late: Stream<LateRecord<Row>>;
  /** The fields of a result, in order. */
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

export function recordsOf(locations: readonly string[], flags: JobFlags): Stream<Row> {
  const { format, encoding, separator, decimal, columns, numbers, follow } = flags;
  const { time, timeUnit, timeZone, dateOrder, key, outOfOrderness = 0, partition } = flags;
  const { idleness, quietAdvance, maxAhead, maxJump } = flags;
  if (time === undefined && !locations.every(isKafka))
    throw new UsageError('Say which field has the event time, as in --time ts, or for an access log --time time.');
  const strategy = withCures(WatermarkStrategy.forBoundedOutOfOrderness<Row>(outOfOrderness), {
    idleness,
    quietAdvance,
  });
  const readWith = (onSource: WatermarkStrategy<Row>): Stream<Row> => {
    const guarded = onSource.withFutureGuard({ maxAhead, maxJump });
    const watermarks =
      time === undefined ? guarded : guarded.withTimestampAssigner<Row>(time, { timeUnit, timeZone, dateOrder });
    const kafka = kafkaOptionsOf(locations, flags);
    return read(locations, { format, encoding, separator, decimal, columns, numbers, follow, watermarks, kafka });
  };
  if (partition === undefined) return readWith(strategy);
  const rows = readWith(WatermarkStrategy.noWatermarks());
  if (partition === 'rebalance') return rows.rebalance().assignTimestampsAndWatermarks(strategy);
  if (key === undefined) throw new UsageError('--partition hash deals records out by their key, so it needs --key.');
  return rows.partitionBy(key).assignTimestampsAndWatermarks(strategy);
}

/** The job that the flags describe. It has no functions, so it needs no module. */
export function buildFlagJob(locations: readonly string[], flags: JobFlags): FlagJob {
  const { key, allowedLateness = 0, agg = ['count'] } = flags;
  const records = recordsOf(locations, flags);
  const assigner = assignerOf(flags);
  const aggregates = parseAggregates(agg);
  const aggregate = <Keyed>(windows: WindowedStream<Row, Keyed>) =>
    windows.allowedLateness(allowedLateness).aggregate(aggregates);
  const results =
    key === undefined ? aggregate(records.windowAll(assigner)) : aggregate(records.keyBy(key).window(assigner));
  return {
    records,
    results,
    late: results.lateRecords,
    columns: [...(key === undefined ? [] : ['key']), 'start', 'end', ...Object.keys(aggregates)],
  };
}
