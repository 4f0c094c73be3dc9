import { UsageError } from '../errors.js';
import type { UserFunction } from '../plan/columns.js';
import { type FunctionNode, type TextFormat, TRACE_PORT } from '../plan/plan.js';
import type { TraceLine } from '../runtime/worker/pipeline/trace.js';
import { Broadcast, type BroadcastFunction, type BroadcastOptions } from './broadcast.js';
import { currentExtras } from './draft.js';
import { type Picked, requireFunction } from './fields.js';
import { KeyedStream } from './keyed-stream.js';
import { type KeyFields, type KeyOptions, keySpecOf, NO_KEY, type OrText } from './keys.js';
import { derive, inPlace, type Lineage, placed, rebalanced, shuffled, united } from './lineage.js';
import { type AsyncOptions, mappedAsync } from './map-async.js';
import { draftKeylessProcess, type ProcessStream } from './process-draft.js';
import { stateOf, timingOf, type WatermarkStrategy } from './watermark-strategy.js';
import { WindowedStream } from './windowed-stream.js';
import type { WindowAssigner } from './windows.js';

/** Streams lead to keys and windows, and those back to streams. They are given this, so that imports run one way. */
export type StreamMaker = <T>(lineage: Lineage) => Stream<T>;

const streamOf: StreamMaker = (lineage) => new Stream(lineage);

/** Records of type `T` on their way through a job. Its methods only describe the job; nothing runs until it starts. */
export class Stream<out T> {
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

  /**
   * Replaces each record by any number of others, which keep its event time. For very many, return a generator: it is
   * asked for them only as there is room.
   */
  flatMap<Result>(expand: (record: T, timeMs: number) => Iterable<Result>): Stream<Result> {
    return this.#apply('flatMap', expand);
  }

  /**
   * Groups the records by a key. That of several fields is an array. A record without one is rejected, unless there is
   * a `missingKey` for it.
   *
   * @example
   * clicks.keyBy('user')
   * clicks.keyBy(['site', 'user'], { missingKey: 'unknown' })
   * clicks.keyBy((click) => click.site.toLowerCase())
   */
  keyBy<const Chosen extends KeyFields<T>>(key: Chosen): KeyedStream<T, Picked<T, Chosen>>;
  keyBy<const Chosen extends KeyFields<T>>(key: Chosen, options: KeyOptions): KeyedStream<T, OrText<Picked<T, Chosen>>>;
  keyBy<K>(key: KeyFields<T>, options: KeyOptions = {}): KeyedStream<T, K> {
    return new KeyedStream(this.lineage, keySpecOf(key, options, 'keyBy'), streamOf);
  }

  /** Windows over all records, whatever their keys. They are kept on one worker. */
  windowAll(assigner: WindowAssigner<T>): WindowedStream<T, unknown> {
    return new WindowedStream({ lineage: this.lineage, key: NO_KEY, assigner: assigner?.spec }, streamOf);
  }

  /**
   * Makes one value of these records, such as a set of rules, of which every worker has a copy. Each sees a record at the
   * same place in the input's order, and checkpoints keep the value.
   *
   * @example
   * limits.broadcast({ create: () => new Map<string, number>(), add: (all, { sensor, most }) => all.set(sensor, most) })
   */
  broadcast<Value>(options: BroadcastOptions<T, Value>): Broadcast<Value> {
    return new Broadcast(this.lineage, options);
  }

  /** Calls a function for each record, with the value of a broadcast in `context.broadcast`. For state, call `keyBy` first. */
  connect<Value, Result>(
    broadcast: Broadcast<Value>,
    functions: BroadcastFunction<T, Value, Result>,
  ): ProcessStream<Result> {
    return draftKeylessProcess(this.lineage, broadcast, functions, streamOf);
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
  partitionBy<const Chosen extends KeyFields<T>>(key: Chosen, options: KeyOptions = {}): Stream<T> {
    const spec = keySpecOf(key, options, 'partitionBy');
    return new Stream(
      shuffled([this.lineage], ({ columns }) => ({ type: 'key', key: columns.add({ type: 'key', ...spec }) })),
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
