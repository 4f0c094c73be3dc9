import { UsageError } from '../errors.js';
import { type ColumnSpec, TIME_UNITS, type TimeFormat, type UserFunction } from '../plan/columns.js';
import type { Timing } from '../plan/plan.js';
import { type Duration, nonNegativeDuration } from '../time/duration.js';
import type { ChannelSpec, GeneratorSpec } from '../time/strategy.js';
import { requireZone } from '../time/zone.js';
import type { Planner } from './draft.js';
import { type FieldName, requireSelector } from './fields.js';

/** An event time: an epoch number, a Date, or date text. */
export type Timestamp = number | bigint | Date | string;

interface StrategyState {
  readonly time: ColumnSpec | 'kept' | 'clock';
  readonly channel: ChannelSpec;
}

const STATE = Symbol('state');

/**
 * Says where a record's event time is, and how far event time has surely come. Each method returns a new strategy.
 *
 * @example
 * WatermarkStrategy.forBoundedOutOfOrderness<Click>('10s').withTimestampAssigner('at')
 */
export class WatermarkStrategy<in T = unknown> {
  /** @internal */
  readonly [STATE]: StrategyState;

  private constructor(state: StrategyState) {
    this[STATE] = state;
  }

  /** For records that are at most `bound` behind the latest. The watermark is the largest time − `bound` − 1 ms. */
  static forBoundedOutOfOrderness<T>(bound: Duration): WatermarkStrategy<T> {
    return WatermarkStrategy.#of({ type: 'bounded', lagMs: nonNegativeDuration(bound, 'The out-of-orderness') + 1 });
  }

  /** For records in order. The watermark is the largest time − 1 ms. */
  static forMonotonousTimestamps<T>(): WatermarkStrategy<T> {
    return WatermarkStrategy.forBoundedOutOfOrderness(0);
  }

  /** As Flink's deprecated BoundedOutOfOrdernessTimestampExtractor, whose watermark has no − 1. */
  static forLegacyBoundedOutOfOrderness<T>(bound: Duration): WatermarkStrategy<T> {
    return WatermarkStrategy.#of({ type: 'bounded', lagMs: nonNegativeDuration(bound, 'The out-of-orderness') });
  }

  /** Event time stands still until the input ends, unless watermarks are written to the input. */
  static noWatermarks<T>(): WatermarkStrategy<T> {
    return WatermarkStrategy.#of({ type: 'none' });
  }

  static #of<T>(generator: GeneratorSpec, time: StrategyState['time'] = 'kept'): WatermarkStrategy<T> {
    return new WatermarkStrategy({ time, channel: { generator, ticks: { everyRecords: 1 } } });
  }

  /**
   * Takes each record's event time from a field or a function. The function also gets the time that the record had
   * before, or NaN. Without an assigner, records keep the time that they have.
   */
  withTimestampAssigner<Record extends T>(
    field: FieldName<Record, Timestamp> | ((record: Record, previousTimeMs: number) => Timestamp | null | undefined),
    { unit, zone }: TimeFormat = {},
  ): WatermarkStrategy<Record> {
    if (unit !== undefined && !TIME_UNITS.includes(unit)) {
      throw new UsageError(`The time unit is "${unit}", but it must be one of ${TIME_UNITS.join(', ')}.`);
    }
    const selector: string | UserFunction = field;
    const format = { unit, zone: zone === undefined ? undefined : requireZone(zone, 'The time zone') };
    return new WatermarkStrategy({
      ...this[STATE],
      time: { type: 'time', selector: requireSelector(selector, 'withTimestampAssigner'), ...format },
    });
  }
}

export function stateOf(strategy: WatermarkStrategy<never>): StrategyState {
  if (strategy instanceof WatermarkStrategy) return strategy[STATE];
  throw new UsageError(
    'A watermark strategy is made by one of the functions of WatermarkStrategy, such as forBoundedOutOfOrderness.',
  );
}

export function timingOf({ time, channel }: StrategyState, planner: Planner): Timing {
  return { time: typeof time === 'object' ? planner.columns.add(time) : time, channel };
}
