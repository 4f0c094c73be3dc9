import { read } from '../api/sources.js';
import type { Stream, WindowedStream } from '../api/stream.js';
import { WatermarkStrategy } from '../api/watermark-strategy.js';
import { tumbling, type WindowAssigner } from '../api/windows.js';
import { UsageError } from '../errors.js';
import { parseAggregates } from '../lab/aggregate-names.js';
import type { LateRecord } from '../operators/operator.js';
import type { JobFlags } from './flags.js';

type Row = Record<string, unknown>;

export interface FlagJob {
  /** The records just after their generator. */
  readonly records: Stream<Row>;
  readonly results: Pick<Stream<unknown>, 'recordType' | 'lineage' | 'toCsv' | 'toJsonLines'>;
  readonly late: Stream<LateRecord<Row>>;
  /** The fields of a result, in order. */
  readonly columns: readonly string[];
}

function assignerOf({ window, offset }: JobFlags): WindowAssigner {
  if (window === undefined) throw new UsageError('Say how long the windows are, as in --window 10s.');
  return tumbling(window, { offset });
}

function recordsOf(locations: readonly string[], flags: JobFlags): Stream<Row> {
  const { format, columns, time, timeUnit, timeZone, key, outOfOrderness = 0, partition } = flags;
  if (time === undefined) throw new UsageError('Say which field has the event time, as in --time ts.');
  const strategy = WatermarkStrategy.forBoundedOutOfOrderness<Row>(outOfOrderness);
  const readWith = (onSource: WatermarkStrategy<Row>): Stream<Row> =>
    read(locations, {
      format,
      columns,
      watermarks: onSource.withTimestampAssigner<Row>(time, { unit: timeUnit, zone: timeZone }),
    });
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
