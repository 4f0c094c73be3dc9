/* Records that are grouped by a key, and the operators with state that they can go into. */

import { UsageError } from '../errors.js';
import type { JoinType } from '../operators/joins/interval-join.js';
import { type LateRecord, latePort } from '../operators/operator.js';
import type { KeySpec } from '../plan/columns.js';
import { type Duration, nonNegativeDuration } from '../time/duration.js';
import { Broadcast, type KeyedBroadcastFunction } from './broadcast.js';
import { type CoGroupOptions, coGrouped, type Paired, type PairedStream, pairsOf } from './co-group.js';
import { type AsOfOptions, draftAsOfJoin, draftJoin, type JoinBounds, type PairOf } from './joins.js';
import { keyedEdge, requireEventTime } from './keyed-draft.js';
import { atPort, derive, type Lineage } from './lineage.js';
import { type Nameable, nameable } from './naming.js';
import { OverStream } from './over.js';
import { draftProcess, handlerOf, type Ordering, type ProcessStream } from './process-draft.js';
import type { CoProcessFunction, ProcessFunction, ProcessOptions } from './process-functions.js';
import { type ResultStream, withLate } from './result-stream.js';
import type { Stream, StreamMaker } from './stream.js';
import { countEvictor, countTrigger, purgingTrigger } from './triggers.js';
import { WindowedStream } from './windowed-stream.js';
import { globalWindow, type WindowAssigner } from './windows.js';

/** Keyed records in the order of their event times. */
export interface OrderedStream<T, K> extends KeyedStream<T, K>, Nameable {
  /** The records that came after the watermark had reached their times. */
  readonly lateRecords: Stream<LateRecord<T>>;
}

/** Records of type `T`, grouped by keys of type `K`. */
export class KeyedStream<out T, out K> {
  /** @internal */
  readonly lineage: Lineage;
  /** @internal */
  readonly key: KeySpec;
  /** @internal */
  readonly ordering: Ordering | undefined;
  readonly #streamOf: StreamMaker;

  /** @internal */
  constructor(lineage: Lineage, key: KeySpec, streamOf: StreamMaker, ordering?: Ordering) {
    this.lineage = lineage;
    this.key = key;
    this.ordering = ordering;
    this.#streamOf = streamOf;
  }

  /** Puts each key's records into windows. */
  window(assigner: WindowAssigner<T>): WindowedStream<T, { readonly key: K }> {
    return new WindowedStream({ lineage: this.lineage, key: this.key, assigner: assigner?.spec }, this.#streamOf);
  }

  /** Fires for every `slide` records of a key, with its last `size`. Records left over at the end do not fire. */
  countWindow(size: number, slide = size): WindowedStream<T, { readonly key: K }> {
    const windows = this.window(globalWindow());
    return slide === size
      ? windows.trigger(purgingTrigger(countTrigger(size)))
      : windows.trigger(countTrigger(slide)).evictor(countEvictor(size));
  }

  /**
   * For a result at each record, over its key's records from `span` before it up to its own time, both included. Without a
   * span, it is over all so far.
   *
   * @example
   * payments.keyBy('card').over('10m').aggregate({ spent: sum('cents') })
   */
  over(span?: Duration): OverStream<T, K> {
    return new OverStream(this, span, this.#streamOf);
  }

  /**
   * Keeps each key's earliest record, and drops those at most `span` after it. The next one after that is kept again. Records
   * go on in the order of time, once the watermark has reached them.
   *
   * @example
   * events.keyBy('id').deduplicate('1h')
   */
  deduplicate(span: Duration): ResultStream<T, T> {
    const kept = this.#sorted('deduplicate', nonNegativeDuration(span, 'The span of deduplicate'));
    return withLate(this.#streamOf(kept), kept, this.#streamOf);
  }

  /**
   * Holds each record until the watermark has reached it, so that what follows sees them by time, and then by arrival. A
   * process function gets its timers in their places between them.
   *
   * @example
   * logins.keyBy('user').inTimeOrder().process(findBreakIns)
   */
  inTimeOrder(): OrderedStream<T, K> {
    const sorted = this.#sorted('inTimeOrder', undefined);
    const late = atPort(sorted, latePort(0));
    const ordered = new KeyedStream<T, K>(sorted, this.key, this.#streamOf, {
      unsorted: this.lineage,
      latePort: late.port,
    });
    return Object.assign(nameable(ordered, sorted), { lateRecords: this.#streamOf<LateRecord<T>>(late) });
  }

  /**
   * Runs the user's own logic, with state and timers for each key.
   *
   * @example
   * clicks.keyBy('user').process<number, number>({
   *   onRecord(_click, context) {
   *     context.state = (context.state ?? 0) + 1;
   *     context.emit(context.state);
   *   },
   * })
   */
  process<Result, State = undefined>(
    functions: ProcessFunction<T, Result, State, K>,
    options: ProcessOptions = {},
  ): ProcessStream<Result> {
    const onRecord = [handlerOf(functions, functions.onRecord, "A process function's onRecord")];
    return draftProcess(
      [this],
      undefined,
      { onRecord, onTimer: functions.onTimer?.bind(functions) },
      options,
      this.#streamOf,
    );
  }

  /** As `process`, with the value of a broadcast in `context.broadcast`. */
  connect<Value, Result, State = undefined>(
    broadcast: Broadcast<Value>,
    functions: KeyedBroadcastFunction<T, Value, Result, State, K>,
    options?: ProcessOptions,
  ): ProcessStream<Result>;
  /** As `process`, for two streams with the same keys. The watermark is the lower of theirs. */
  connect<Right, Result, State = undefined>(
    right: KeyedStream<Right, K>,
    functions: CoProcessFunction<T, Right, Result, State, K>,
    options?: ProcessOptions,
  ): ProcessStream<Result>;
  connect<Result>(
    other: Broadcast<unknown> | KeyedStream<unknown, K>,
    functions: Partial<
      KeyedBroadcastFunction<T, unknown, Result, unknown, K> & CoProcessFunction<T, unknown, Result, unknown, K>
    >,
    options: ProcessOptions = {},
  ): ProcessStream<Result> {
    const broadcast = other instanceof Broadcast ? other : undefined;
    const inputs = other instanceof Broadcast ? [this] : [this, requireKeyed(other)];
    const names = broadcast ? (['onRecord'] as const) : (['onLeft', 'onRight'] as const);
    const onRecord = names.map((name) => handlerOf(functions, functions[name], `connect's ${name}`));
    return draftProcess(
      inputs,
      broadcast,
      { onRecord, onTimer: functions.onTimer?.bind(functions) },
      options,
      this.#streamOf,
    );
  }

  /**
   * Pairs each record with those of `right` that have its key and a time within the bounds of its own.
   *
   * @example
   * orders.keyBy('id').intervalJoin(payments.keyBy('order'), { lower: 0, upper: '10m', type: 'left' })
   */
  intervalJoin<Right, Type extends JoinType = 'inner'>(
    right: KeyedStream<Right, K>,
    bounds: JoinBounds<Type>,
  ): PairedStream<PairOf<K, T, Right, Type>, T, Right> {
    return this.#paired(draftJoin([this, requireKeyed(right)], bounds));
  }

  /**
   * Pairs each record with the latest version of its key in `table` at the record's own time. Records go out in the order
   * of time, once the watermarks of both streams have reached them.
   *
   * @example
   * orders.keyBy('currency').asOfJoin(rates.keyBy('currency'))
   */
  asOfJoin<Version, Type extends 'inner' | 'left' = 'inner'>(
    table: KeyedStream<Version, K>,
    options: AsOfOptions<Version, Type> = {},
  ): PairedStream<PairOf<K, T, Version, Type>, T, Version> {
    return this.#paired(draftAsOfJoin(this, requireKeyed(table), options));
  }

  /** For each key and window, the records of both streams. Either list may be empty. */
  coGroup<Right>(
    right: KeyedStream<Right, K>,
    assigner: WindowAssigner<NoInfer<T | Right>>,
    options: CoGroupOptions<NoInfer<T | Right>> = {},
  ): PairedStream<Paired<K, T[], Right[]>, T, Right> {
    return coGrouped(this, requireKeyed(right), assigner, options, this.#streamOf);
  }

  /**
   * Every pair of a record of this stream and one of `right` that share a key and a window.
   *
   * @example
   * orders.keyBy('id').join(payments.keyBy('order'), tumbling('1h'))
   */
  join<Right>(
    right: KeyedStream<Right, K>,
    assigner: WindowAssigner<NoInfer<T | Right>>,
    options: CoGroupOptions<NoInfer<T | Right>> = {},
  ): PairedStream<Paired<K, T, Right>, T, Right> {
    return pairsOf(this.coGroup(right, assigner, options));
  }

  #sorted(kind: 'deduplicate' | 'inTimeOrder', spanMs: number | undefined): Lineage {
    requireEventTime(this.lineage, kind);
    return derive(this.lineage, (planner) => ({ kind, edges: [keyedEdge(planner, this)], spec: { spanMs } }));
  }

  #paired<Pair, Right>(pairs: Lineage): PairedStream<Pair, T, Right> {
    return Object.assign(nameable(this.#streamOf<Pair>(pairs), pairs), {
      lateLeft: this.#streamOf<LateRecord<T>>(atPort(pairs, latePort(0))),
      lateRight: this.#streamOf<LateRecord<Right>>(atPort(pairs, latePort(1))),
    });
  }
}

function requireKeyed<Keyed>(stream: Keyed): Keyed {
  if (stream instanceof KeyedStream) return stream;
  throw new UsageError('Both streams must have a key. Call keyBy on the second one too.');
}
