import { bindMethod } from '../data/field-use.js';
import { UsageError } from '../errors.js';
import { type LateRecord, latePort, sidePort } from '../operators/operator.js';
import type { OutputTag, ProcessSpec } from '../operators/process.js';
import type { KeySpec } from '../plan/columns.js';
import { type CoGroupOptions, coGrouped, type Paired, type PairedStream, pairsOf } from './co-group.js';
import { requireFunction } from './fields.js';
import { draftJoin, draftProcess, type JoinBounds, type KeyedLineage } from './keyed-draft.js';
import { atPort, type Lineage } from './lineage.js';
import { type Nameable, nameable } from './naming.js';
import type { CoProcessFunction, ProcessFunction } from './process-functions.js';
import type { Stream, StreamMaker } from './stream.js';
import { countEvictor, countTrigger, purgingTrigger } from './triggers.js';
import { WindowedStream } from './windowed-stream.js';
import { globalWindow, type WindowAssigner } from './windows.js';

/** What a process function emits. */
export interface ProcessStream<Result> extends Stream<Result>, Nameable {
  /** What it emits to the tag. */
  sideOutput<Side>(tag: OutputTag<Side>): Stream<Side>;
}

/** Two records that an interval join has matched. */
export interface IntervalPair<K, Left, Right> {
  readonly key: K;
  /** The later of their times. */
  readonly time: number;
  readonly left: Left;
  readonly right: Right;
}

/** Records of type `T`, grouped by keys of type `K`. */
export class KeyedStream<T, K> {
  /** @internal */
  readonly lineage: Lineage;
  /** @internal */
  readonly key: KeySpec;
  readonly #streamOf: StreamMaker;

  /** @internal */
  constructor(lineage: Lineage, key: KeySpec, streamOf: StreamMaker) {
    this.lineage = lineage;
    this.key = key;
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
  process<Result, State = undefined>(functions: ProcessFunction<T, Result, State, K>): ProcessStream<Result> {
    const onRecord = bindMethod(requireFunction(functions.onRecord, "A process function's onRecord"), functions);
    return this.#process([this], { onRecord: [onRecord], onTimer: functions.onTimer?.bind(functions) });
  }

  /** As `process`, for two streams with the same keys. The watermark is the lower of theirs. */
  connect<Right, Result, State = undefined>(
    right: KeyedStream<Right, K>,
    functions: CoProcessFunction<T, Right, Result, State, K>,
  ): ProcessStream<Result> {
    const onLeft = bindMethod(requireFunction(functions.onLeft, "connect's onLeft"), functions);
    const onRight = bindMethod(requireFunction(functions.onRight, "connect's onRight"), functions);
    return this.#process([this, requireKeyed(right)], {
      onRecord: [onLeft, onRight],
      onTimer: functions.onTimer?.bind(functions),
    });
  }

  /**
   * Pairs each record with those of `right` that have its key and a time within the bounds of its own.
   *
   * @example
   * orders.keyBy('id').intervalJoin(payments.keyBy('order'), { lower: 0, upper: '10m' })
   */
  intervalJoin<Right>(
    right: KeyedStream<Right, K>,
    bounds: JoinBounds,
  ): PairedStream<IntervalPair<K, T, Right>, T, Right> {
    const pairs = draftJoin([this, requireKeyed(right)], bounds);
    return Object.assign(nameable(this.#streamOf<IntervalPair<K, T, Right>>(pairs), pairs), {
      lateLeft: this.#streamOf<LateRecord<T>>(atPort(pairs, latePort(0))),
      lateRight: this.#streamOf<LateRecord<Right>>(atPort(pairs, latePort(1))),
    });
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

  #process<Result>(inputs: readonly KeyedLineage[], spec: ProcessSpec): ProcessStream<Result> {
    const emitted = draftProcess(inputs, spec);
    const sideOutput = <Side>({ name }: OutputTag<Side>): Stream<Side> =>
      this.#streamOf(atPort(emitted, sidePort(name)));
    return Object.assign(nameable(this.#streamOf<Result>(emitted), emitted), { sideOutput });
  }
}

function requireKeyed<Keyed>(stream: Keyed): Keyed {
  if (stream instanceof KeyedStream) return stream;
  throw new UsageError('Both streams must have a key. Call keyBy on the second one too.');
}
