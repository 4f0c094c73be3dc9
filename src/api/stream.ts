import type { Key } from '../data/keys.js';
import { UsageError } from '../errors.js';
import type { NamedAggregate } from '../operators/aggregates/spec.js';
import { type LateRecord, latePort } from '../operators/operator.js';
import type { Selector, UserFunction } from '../plan/columns.js';
import { type FunctionNode, type TextFormat, TRACE_PORT } from '../plan/plan.js';
import type { TraceLine } from '../runtime/worker/generators.js';
import { type Duration, nonNegativeDuration } from '../time/duration.js';
import type { Aggregate } from './aggregates.js';
import { type Field, type Picked, requireFunction, requireSelector } from './fields.js';
import { derive, inPlace, type Lineage, placed, rebalanced, shuffled } from './lineage.js';
import { stateOf, timingOf, type WatermarkStrategy } from './watermark-strategy.js';
import { draftWindow, type WindowDraft } from './window-draft.js';
import type { WindowAssigner } from './windows.js';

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
  windowAll(assigner: WindowAssigner): WindowedStream<T, unknown> {
    return new WindowedStream({ from: this.lineage, key: undefined, assigner, allowedLatenessMs: 0 });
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
  window(assigner: WindowAssigner): WindowedStream<T, { readonly key: K }> {
    return new WindowedStream({ from: this.lineage, key: this.key, assigner, allowedLatenessMs: 0 });
  }
}

/** A window's bounds in epoch milliseconds. It holds the times from `start` up to, but not including, `end`. */
export interface WindowBounds {
  readonly start: number;
  readonly end: number;
}

type Flatten<Fields> = { [Name in keyof Fields]: Fields[Name] } & {};
type ResultsOf<Aggregates> = {
  readonly [Name in keyof Aggregates]: Aggregates[Name] extends Aggregate<never, infer Result> ? Result : never;
};

/** Windows of records of type `T`. `Keyed` is `{ key }`, or `unknown` for windows without a key. */
export class WindowedStream<T, Keyed> {
  readonly #draft: WindowDraft;

  /** @internal */
  constructor(draft: WindowDraft) {
    this.#draft = draft;
  }

  /** Keeps a window this long after it has fired, and fires it again for each record that comes meanwhile. */
  allowedLateness(lateness: Duration): WindowedStream<T, Keyed> {
    return new WindowedStream({
      ...this.#draft,
      allowedLatenessMs: nonNegativeDuration(lateness, 'The allowed lateness'),
    });
  }

  /**
   * One result for each firing, with the key, the bounds, and a field for each aggregate.
   *
   * @example
   * clicks.keyBy('user').window(tumbling('3s')).aggregate({ clicks: count(), bytes: sum('bytes') })
   */
  aggregate<Aggregates extends Readonly<Record<string, Aggregate<T, unknown>>>>(
    aggregates: Aggregates,
  ): ResultStream<Flatten<Keyed & WindowBounds & ResultsOf<Aggregates>>, T> {
    const named = Object.entries(aggregates).map(([name, aggregate]): NamedAggregate<Selector | undefined> => {
      if (aggregate?.spec) return { ...aggregate.spec, name };
      throw new UsageError(
        `"${name}" is no aggregate. Make one by calling count(), sum(field), fold({ ... }) or one of their kin.`,
      );
    });
    const lineage = draftWindow(this.#draft, named);
    return new ResultStream(lineage, lineage);
  }
}

/** The results of windows over records of type `Input`. */
export class ResultStream<Result, Input> extends Stream<Result> {
  /** The records that came too late for every one of their windows. */
  readonly lateRecords: Stream<LateRecord<Input>>;

  /** @internal */
  constructor(results: Lineage, windows: Lineage) {
    super(results);
    this.lateRecords = new Stream({ ...windows, port: { ...windows.port, name: latePort(0) } });
  }
}
