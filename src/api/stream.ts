import type { Key } from '../data/keys.js';
import { cloneValue } from '../data/value-reader.js';
import { UsageError } from '../errors.js';
import { type LateRecord, latePort, sidePort } from '../operators/operator.js';
import type { OutputTag } from '../operators/process.js';
import type { Selector, UserFunction } from '../plan/columns.js';
import { type FunctionNode, type TextFormat, TRACE_PORT } from '../plan/plan.js';
import type { TraceLine } from '../runtime/worker/generators.js';
import type { Duration } from '../time/duration.js';
import { lateSide, leftsOf, rightsOf, type Tagged, taggedAssigner, taggedTrigger } from './co-group.js';
import { currentExtras } from './draft.js';
import { type Field, type Picked, requireFunction, requireSelector } from './fields.js';
import { draftJoin, draftProcess, type JoinBounds, type KeyedLineage, keyFunctionOf } from './keyed-draft.js';
import { derive, inPlace, type Lineage, placed, rebalanced, shuffled, united } from './lineage.js';
import { type AsyncOptions, mappedAsync } from './map-async.js';
import type { CoProcessFunction, ProcessFunction } from './process-functions.js';
import { countEvictor, countTrigger, type Evictor, purging, type Trigger } from './triggers.js';
import { stateOf, timingOf, type WatermarkStrategy } from './watermark-strategy.js';
import { type WindowBounds, WindowedStream } from './windowed-stream.js';
import { globalWindow, type WindowAssigner } from './windows.js';

/** Records of type `T` on their way through a job. Its methods only describe the job; nothing runs until it starts. */
export class Stream<T> {
  /** Never set. It carries the type. */
  declare readonly recordType: T;
  /** @internal */
  readonly lineage: Lineage;

  /** @internal */
  constructor(lineage: Lineage) {
    this.lineage = lineage;
  }

  /** Replaces each record. The function runs on the workers, and also gets the record's event time, or NaN. */
  map<Result>(transform: (record: T, timeMs: number) => Result): Stream<Result> {
    return this.#apply('map', transform);
  }

  /**
   * As `map`, for a function that returns a promise. Results keep their order, and the watermark waits for them.
   *
   * @example
   * orders.mapAsync((order) => withCustomer(order), { concurrency: 32, timeout: '5s' })
   */
  mapAsync<Result>(
    transform: (record: T, timeMs: number) => PromiseLike<Result>,
    options: AsyncOptions = {},
  ): Stream<Result> {
    return new Stream(mappedAsync(this.lineage, transform, options));
  }

  /** Keeps the records that pass the test. */
  filter<Kept extends T>(test: (record: T, timeMs: number) => record is Kept): Stream<Kept>;
  filter(test: (record: T, timeMs: number) => unknown): Stream<T>;
  filter<Kept extends T>(test: (record: T, timeMs: number) => unknown): Stream<Kept> | Stream<T> {
    return this.#apply('filter', test);
  }

  /** Replaces each record by any number of others, which keep its event time. */
  flatMap<Result>(expand: (record: T, timeMs: number) => Iterable<Result>): Stream<Result> {
    return this.#apply('flatMap', expand);
  }

  /** Groups the records by a key. A record without one is rejected. */
  keyBy<const Chosen extends Field<T, Key>>(key: Chosen): KeyedStream<T, Picked<T, Chosen>> {
    return new KeyedStream(this.lineage, requireSelector(key, 'keyBy'));
  }

  /** Windows over all records, whatever their keys. They are kept on one worker. */
  windowAll(assigner: WindowAssigner<T>): WindowedStream<T, unknown> {
    return windowed({ lineage: this.lineage, key: undefined }, assigner);
  }

  /** The records of all the streams, under the lowest of their watermarks. */
  union(...others: Stream<T>[]): Stream<T> {
    return new Stream(united([this, ...others].map(({ lineage }) => lineage)));
  }

  /** Deals the records to the workers in turn, starting with the first. */
  rebalance(): Stream<T> {
    return new Stream(rebalanced(this.lineage));
  }

  /** Sends each record to the worker that owns its key. */
  partitionBy(key: Field<T, Key>): Stream<T> {
    const selector = requireSelector(key, 'partitionBy');
    return new Stream(
      shuffled([this.lineage], ({ columns }) => ({ type: 'key', key: columns.add({ type: 'key', selector }) })),
    );
  }

  /**
   * Makes watermarks from here on with one generator on each worker, so the answers depend on the parallelism, as in
   * Flink. Records that have not been shuffled since their source are rebalanced there first.
   */
  assignTimestampsAndWatermarks(strategy: WatermarkStrategy<T>): Stream<T> {
    const state = stateOf(strategy);
    if (state.time === 'kept' && !this.lineage.hasEventTime) {
      throw new UsageError('These records have no event time yet. Give the strategy one with withTimestampAssigner.');
    }
    if (state.alignment || state.maxJumpMs !== undefined) {
      throw new UsageError('Alignment and maxJump work on splits, so their strategy must be given to the source.');
    }
    const from = placed(this.lineage);
    const lineage = derive(from, (planner) => ({
      kind: 'watermarks',
      input: planner.place(from.port),
      timing: timingOf(state, planner),
    }));
    return new Stream({ ...lineage, hasEventTime: true, hasGenerator: true });
  }

  /** A line for each record on what it did to its generator. Call it on a stream that has just been given a strategy. */
  trace(): Stream<TraceLine> {
    const { port, hasGenerator } = this.lineage;
    if (!hasGenerator)
      throw new UsageError('Only a source with a watermark strategy, or assignTimestampsAndWatermarks, can be traced.');
    return new Stream({ port: { ...port, name: TRACE_PORT }, hasEventTime: false });
  }

  /** The records as JSON Lines, encoded on the workers. Each element holds one or more whole lines. */
  toJsonLines(): Stream<Uint8Array> {
    return this.#toText({ type: 'jsonl' });
  }

  /** As `toJsonLines`, for the rows of a table without its header. A window's bounds are written as ISO 8601. */
  toCsv(columns: readonly string[]): Stream<Uint8Array> {
    return this.#toText({ type: 'csv', columns });
  }

  /** Writes each record to standard output, after its worker's number as in Flink: `2> `, or `label:2> `. */
  print(label?: string): void {
    const { port } = new Stream(placed(this.lineage)).#toText({ type: 'print', label }).lineage;
    currentExtras('print').sinks.push((planner) => ({
      kind: 'output',
      name: 'print',
      isPrinted: true,
      input: planner.place(port),
    }));
  }

  #toText(format: TextFormat): Stream<Uint8Array> {
    return new Stream(
      inPlace(this.lineage, (input) => (planner) => ({ kind: 'text', input: planner.place(input), format })),
    );
  }

  #apply<Result>(kind: FunctionNode['kind'], apply: UserFunction): Stream<Result> {
    requireFunction(apply, kind);
    return new Stream(inPlace(this.lineage, (input) => (planner) => ({ kind, input: planner.place(input), apply })));
  }
}

/** Records of type `T`, grouped by keys of type `K`. */
export class KeyedStream<T, K> {
  /** @internal */
  constructor(
    /** @internal */ readonly lineage: Lineage,
    /** @internal */ readonly key: Selector,
  ) {}

  /** Puts each key's records into windows. */
  window(assigner: WindowAssigner<T>): WindowedStream<T, { readonly key: K }> {
    return windowed(this, assigner);
  }

  /** Fires for every `slide` records of a key, with its last `size`. Records left over at the end do not fire. */
  countWindow(size: number, slide = size): WindowedStream<T, { readonly key: K }> {
    const windows = this.window(globalWindow());
    return slide === size
      ? windows.trigger(purging(countTrigger(size)))
      : windows.trigger(countTrigger(slide)).evictor(countEvictor(size));
  }

  /** Runs the user's own logic, with state and timers for each key. */
  process<Result, State = undefined>(functions: ProcessFunction<T, Result, State, K>): ProcessStream<Result> {
    const onRecord = requireFunction(functions.onRecord, "A process function's onRecord").bind(functions);
    return new ProcessStream(
      draftProcess([this], { onRecord: [onRecord], onTimer: functions.onTimer?.bind(functions) }),
    );
  }

  /** As `process`, for two streams with the same keys. The watermark is the lower of theirs. */
  connect<Right, Result, State = undefined>(
    right: KeyedStream<Right, K>,
    functions: CoProcessFunction<T, Right, Result, State, K>,
  ): ProcessStream<Result> {
    const onLeft = requireFunction(functions.onLeft, "connect's onLeft").bind(functions);
    const onRight = requireFunction(functions.onRight, "connect's onRight").bind(functions);
    return new ProcessStream(
      draftProcess([this, requireKeyed(right)], {
        onRecord: [onLeft, onRight],
        onTimer: functions.onTimer?.bind(functions),
      }),
    );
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
    return new PairedStream(pairs, portOf(pairs, latePort(0)), portOf(pairs, latePort(1)));
  }

  /** For each key and window, the records of both streams. Either list may be empty. */
  coGroup<Right>(
    right: KeyedStream<Right, K>,
    assigner: WindowAssigner<NoInfer<T | Right>>,
    options: CoGroupOptions<NoInfer<T | Right>> = {},
  ): PairedStream<Paired<K, T[], Right[]>, T, Right> {
    type Both = Tagged<T, Right>;
    const [leftKeyOf, rightKeyOf] = [this, requireKeyed(right)].map(({ key }) => keyFunctionOf(key));
    const lefts = new Stream<T>(this.lineage).map<Both>((record, timeMs) => ({
      key: leftKeyOf(record, timeMs),
      isLeft: true,
      record,
    }));
    const rights = new Stream<Right>(right.lineage).map<Both>((record, timeMs) => ({
      key: rightKeyOf(record, timeMs),
      isLeft: false,
      record,
    }));
    const { allowedLateness = 0, trigger, evictor } = options;
    const plain = new KeyedStream<Both, K>(lefts.union(rights).lineage, 'key')
      .window(taggedAssigner(assigner))
      .allowedLateness(allowedLateness);
    const triggered = trigger ? plain.trigger(taggedTrigger(trigger)) : plain;
    const groups = (evictor ? triggered.evictor(evictor) : triggered).process(({ key, start, end, records }) => [
      { key, start, end, left: leftsOf(records), right: rightsOf(records) },
    ]);
    const { lineage, lateRecords } = groups;
    return new PairedStream(
      lineage,
      lateRecords.flatMap(lateSide<Both, T>(leftsOf)),
      lateRecords.flatMap(lateSide<Both, Right>(rightsOf)),
    );
  }

  /** Every pair of a record of this stream and one of `right` that share a key and a window. */
  join<Right>(
    right: KeyedStream<Right, K>,
    assigner: WindowAssigner<NoInfer<T | Right>>,
    options: CoGroupOptions<NoInfer<T | Right>> = {},
  ): PairedStream<Paired<K, T, Right>, T, Right> {
    const groups = this.coGroup(right, assigner, options);
    // Copies, because what follows in the job may change a pair, and both records may be in others.
    const pairs = groups.flatMap((group) =>
      group.left.flatMap((left) =>
        group.right.map((right) => ({ ...group, left: cloneValue(left), right: cloneValue(right) })),
      ),
    );
    return new PairedStream(pairs.lineage, groups.lateLeft, groups.lateRight);
  }
}

/** What two streams had for one key in one window. */
export interface Paired<K, Left, Right> extends WindowBounds {
  readonly key: K;
  readonly left: Left;
  readonly right: Right;
}

/** Two records that an interval join has matched. */
export interface IntervalPair<K, Left, Right> {
  readonly key: K;
  /** The later of their times. */
  readonly time: number;
  readonly left: Left;
  readonly right: Right;
}

/** As the methods of the same names on a window. Triggers and evictors see both streams together. */
export interface CoGroupOptions<T> {
  readonly allowedLateness?: Duration | undefined;
  readonly trigger?: Trigger<T> | undefined;
  readonly evictor?: Evictor | undefined;
}

function requireKeyed<Keyed>(stream: Keyed): Keyed {
  if (stream instanceof KeyedStream) return stream;
  throw new UsageError('Both streams must have a key. Call keyBy on the second one too.');
}

function windowed<T, Keyed>({ lineage, key }: KeyedLineage, assigner: WindowAssigner<T>): WindowedStream<T, Keyed> {
  return new WindowedStream(
    { lineage, key, assigner: assigner?.spec },
    (results, windows) => new ResultStream(results, windows),
  );
}

function portOf<T>({ port, hasEventTime }: Lineage, name: string): Stream<T> {
  return new Stream({ port: { ...port, name }, hasEventTime });
}

/** The results of windows over records of type `Input`. */
export class ResultStream<Result, Input> extends Stream<Result> {
  /** The records that came too late for every one of their windows. */
  readonly lateRecords: Stream<LateRecord<Input>>;

  /** @internal */
  constructor(results: Lineage, windows: Lineage) {
    super(results);
    this.lateRecords = portOf(windows, latePort(0));
  }
}

/** The results of a join or a co-group. */
export class PairedStream<Result, Left, Right> extends Stream<Result> {
  /** The records of each side that came too late, and so matched nothing. */
  readonly lateLeft: Stream<LateRecord<Left>>;
  readonly lateRight: Stream<LateRecord<Right>>;

  /** @internal */
  constructor(results: Lineage, lateLeft: Stream<LateRecord<Left>>, lateRight: Stream<LateRecord<Right>>) {
    super(results);
    this.lateLeft = lateLeft;
    this.lateRight = lateRight;
  }
}

/** What a process function emits. */
export class ProcessStream<Result> extends Stream<Result> {
  /** What it emits to the tag. */
  sideOutput<Side>({ name }: OutputTag<Side>): Stream<Side> {
    return portOf(this.lineage, sidePort(name));
  }
}
