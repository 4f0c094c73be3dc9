import { requireChoice, requireCount, requireOptions, UsageError } from '../errors.js';
import { TimePattern } from '../formats/times/time-pattern.js';
import {
  type ColumnSpec,
  DATE_ORDERS,
  type DateOrder,
  type FieldNames,
  TIME_UNITS,
  type TimeUnit,
  type UserFunction,
} from '../plan/columns.js';
import type { Timing } from '../plan/plan.js';
import { type Duration, nonNegativeDuration, positiveDuration } from '../time/duration.js';
import type { ChannelSpec, GeneratorSpec, WatermarkGenerator } from '../time/strategy.js';
import { requireZone } from '../time/zone.js';
import type { Planner } from './draft.js';
import { type FieldName, requireFunction, requireSelectorOrNames } from './fields.js';

/** An event time: an epoch number, a Date, or date text. */
export type Timestamp = number | bigint | Date | string;

/** How to read the values that give event times. */
export interface TimestampOptions {
  /** The unit of epoch numbers. Default `'ms'`. */
  readonly timeUnit?: TimeUnit | undefined;
  /** The IANA zone of date text that has no offset. Default UTC. */
  readonly timeZone?: string | undefined;
  /** How to read a date such as 01/02/2024. By default a file's own dates must tell. */
  readonly dateOrder?: DateOrder | undefined;
  /** The one form that the times have, as for `strptime`, such as `'%Y%m%d'`. By default many usual forms are read. */
  readonly timeFormat?: string | undefined;
}

/** How far ahead a record may be. */
export interface FutureGuardOptions {
  readonly maxAhead?: Duration | undefined;
  readonly maxJump?: Duration | undefined;
}

interface StrategyState extends Omit<Timing, 'time'> {
  readonly time: ColumnSpec | 'kept' | 'clock';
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

  /** Each record offers the watermark that the function returns for it, if any. The function must keep no state. */
  static forPunctuated<T>(watermarkOf: (record: T, timeMs: number) => number | null | undefined): WatermarkStrategy<T> {
    return WatermarkStrategy.#of({ type: 'punctuated', watermarkOf: requireFunction(watermarkOf, 'forPunctuated') });
  }

  /** The watermark is the clock − `lag`, whether or not records come. */
  static forTimeLag<T>(lag: Duration): WatermarkStrategy<T> {
    return WatermarkStrategy.#of({ type: 'time-lag', lagMs: nonNegativeDuration(lag, 'The lag') });
  }

  /** A record's time is the clock's when it enters the job, and the watermark follows the clock. Nothing is late. */
  static forIngestionTime<T>(): WatermarkStrategy<T> {
    return WatermarkStrategy.#of({ type: 'time-lag', lagMs: 1 }, 'clock');
  }

  /** The user's own generator. `create` is called for each channel, on the worker that then reads all of it. */
  static forGenerator<T>(create: () => WatermarkGenerator<T>): WatermarkStrategy<T> {
    return WatermarkStrategy.#of({ type: 'custom', create: requireFunction(create, 'forGenerator') });
  }

  static #of<T>(generator: GeneratorSpec, time: StrategyState['time'] = 'kept'): WatermarkStrategy<T> {
    return new WatermarkStrategy({ time, channel: { generator, ticks: { everyRecords: 1 } } });
  }

  /**
   * Takes each record's event time from a field, from several that are joined by a space, or from a function. The
   * function also gets the time that the record had before, or NaN.
   * Without an assigner, records keep the time that they have.
   */
  withTimestampAssigner<Record extends T>(
    field:
      | NoInfer<FieldName<Record, Timestamp> | readonly FieldName<Record, Timestamp>[]>
      | ((record: Record, previousTimeMs: number) => Timestamp | null | undefined),
    options: TimestampOptions = {},
  ): WatermarkStrategy<Record> {
    requireOptions(options, 'withTimestampAssigner', ['timeUnit', 'timeZone', 'dateOrder', 'timeFormat']);
    const { timeUnit: unit, timeZone: zone, dateOrder, timeFormat: pattern } = options;
    requireChoice(unit, 'The time unit', TIME_UNITS);
    requireChoice(dateOrder, 'The date order', DATE_ORDERS);
    if (pattern !== undefined) new TimePattern(String(pattern));
    const selector: string | FieldNames | UserFunction = field;
    const format = {
      unit,
      dateOrder,
      pattern,
      zone: zone === undefined ? undefined : requireZone(zone, 'The time zone'),
    };
    return new WatermarkStrategy({
      ...this[STATE],
      time: { type: 'time', selector: requireSelectorOrNames(selector, 'withTimestampAssigner'), ...format },
    });
  }

  /** Ticks the generator by the clock, as Flink does, or after every so many records. By default it ticks after each. */
  withTicks(ticks: { readonly interval: Duration } | { readonly records: number }): WatermarkStrategy<T> {
    if ('records' in ticks)
      return this.#withChannel({ ticks: { everyRecords: requireCount(ticks.records, 'The records between ticks') } });
    return this.#withChannel({ ticks: { everyMs: positiveDuration(ticks.interval, 'The interval between ticks') } });
  }

  /** A channel that has had no record for longer than this stops holding the others back. It closes no window itself. */
  withIdleness(timeout: Duration): WatermarkStrategy<T> {
    return this.#withChannel({ idlenessMs: positiveDuration(timeout, 'The idleness') });
  }

  /** After this long without a record, event time goes on from the largest time at the clock's pace, so the last window closes. */
  withQuietAdvance(after: Duration): WatermarkStrategy<T> {
    if (this[STATE].channel.generator.type === 'bounded')
      return this.#withChannel({ quietAdvanceMs: positiveDuration(after, 'The quiet period') });
    throw new UsageError(
      'withQuietAdvance goes on from the largest time, so it needs a bounded or monotonous strategy.',
    );
  }

  /**
   * Pauses a split whose watermark is more than `maxDrift` ahead of the lowest in its group, which may span sources.
   * That lowest is taken anew as often as it changes, or at most once in each `updateInterval`.
   */
  withWatermarkAlignment(group: string, maxDrift: Duration, updateInterval: Duration = 0): WatermarkStrategy<T> {
    const maxDriftMs = nonNegativeDuration(maxDrift, 'The drift');
    return new WatermarkStrategy({
      ...this[STATE],
      alignment: { group, maxDriftMs, updateIntervalMs: nonNegativeDuration(updateInterval, 'The update interval') },
    });
  }

  /**
   * Rejects a record from the far future before it can make all others late: one more than `maxAhead` ahead of the
   * clock or, in a file, one that jumps more than `maxJump` beyond the records both before and after it.
   */
  withFutureGuard(options: FutureGuardOptions): WatermarkStrategy<T> {
    const { maxAhead, maxJump } = requireOptions(options, 'withFutureGuard', ['maxAhead', 'maxJump']);
    return new WatermarkStrategy({
      ...this[STATE],
      maxAheadMs: maxAhead === undefined ? undefined : nonNegativeDuration(maxAhead, 'maxAhead'),
      maxJumpMs: maxJump === undefined ? undefined : positiveDuration(maxJump, 'maxJump'),
    });
  }

  #withChannel(changes: Partial<ChannelSpec>): WatermarkStrategy<T> {
    return new WatermarkStrategy({ ...this[STATE], channel: { ...this[STATE].channel, ...changes } });
  }
}

export function stateOf(strategy: WatermarkStrategy<never>): StrategyState {
  if (strategy instanceof WatermarkStrategy) return strategy[STATE];
  throw new UsageError(
    'A watermark strategy is made by one of the functions of WatermarkStrategy, such as forBoundedOutOfOrderness.',
  );
}

export function timingOf({ time, ...rest }: StrategyState, planner: Planner): Timing {
  return { time: typeof time === 'object' ? planner.columns.add(time) : time, ...rest };
}
