import type { OutputTag, ProcessContext } from '../operators/process.js';
import type { TimeDomain } from '../operators/timers/time-domain.js';
import type { Duration } from '../time/duration.js';

interface TimerHandler<Result, State, K> {
  /** Called for the key that set the timer. */
  onTimer?(timeMs: number, context: ProcessContext<Result, State, K>, domain: TimeDomain): void;
}

/** The user's own logic for records of type `T`, with a `State` and timers for each key. */
export interface ProcessFunction<T, Result, State = undefined, K = unknown> extends TimerHandler<Result, State, K> {
  /** Called for each record, with its key's state. */
  onRecord(record: T, context: ProcessContext<Result, State, K>): void;
}

/** As `ProcessFunction`, for two streams that share each key's state and timers. */
export interface CoProcessFunction<Left, Right, Result, State = undefined, K = unknown>
  extends TimerHandler<Result, State, K> {
  /** Called for each record of the stream that `connect` was called on. */
  onLeft(record: Left, context: ProcessContext<Result, State, K>): void;
  /** Called for each record of the other. */
  onRight(record: Right, context: ProcessContext<Result, State, K>): void;
}

/** Settings of a process function. */
export interface ProcessOptions {
  /** Forgets a key's state once the key has had no record for this long. Its timers stay. */
  readonly timeToLive?: Duration | undefined;
  /** What the time to live is measured in. Default `'event'`; `'processing'` is the run's clock. */
  readonly time?: TimeDomain | undefined;
}

/**
 * Names a side output of a process function.
 *
 * @example
 * const alarms = outputTag<string>('alarms');
 */
export function outputTag<T>(name: string): OutputTag<T> {
  return { name };
}
