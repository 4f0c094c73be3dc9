import { UsageError } from '../errors.js';
import type { NamedAggregate } from '../operators/aggregates/spec.js';
import { type LateRecord, latePort } from '../operators/operator.js';
import type { Firing } from '../operators/windows/spec.js';
import type { Selector } from '../plan/columns.js';
import { type Duration, nonNegativeDuration } from '../time/duration.js';
import { type Aggregate, firing, list } from './aggregates.js';
import { requireFunction } from './fields.js';
import { atPort, type Lineage } from './lineage.js';
import { type Nameable, nameable } from './naming.js';
import type { Stream, StreamMaker } from './stream.js';
import type { Evictor, Trigger } from './triggers.js';
import { draftWindow, type WindowDraft } from './window-draft.js';

/** A window's bounds in epoch milliseconds. It holds the times from `start` up to, but not including, `end`. */
export interface WindowBounds {
  readonly start: number;
  readonly end: number;
}

type Flatten<Fields> = { [Name in keyof Fields]: Fields[Name] } & {};
type ResultsOf<Aggregates> = {
  readonly [Name in keyof Aggregates]: Aggregates[Name] extends Aggregate<never, infer Result> ? Result : never;
};

/** All that a window holds when it fires. */
export type WholeWindow<T, Keyed> = Flatten<Keyed & WindowBounds & { readonly firing: Firing; readonly records: T[] }>;

/** The results of windows over records of type `Input`. */
export interface ResultStream<Result, Input> extends Stream<Result>, Nameable {
  /** The records that came too late for every one of their windows. */
  readonly lateRecords: Stream<LateRecord<Input>>;
}

/** Windows of records of type `T`. `Keyed` is `{ key }`, or `unknown` for windows without a key. */
export class WindowedStream<T, Keyed> {
  readonly #draft: WindowDraft;
  readonly #streamOf: StreamMaker;

  /** @internal */
  constructor(draft: WindowDraft, streamOf: StreamMaker) {
    this.#draft = draft;
    this.#streamOf = streamOf;
  }

  /** Keeps a window this long after it has fired, and fires it again for each record that comes meanwhile. */
  allowedLateness(lateness: Duration): WindowedStream<T, Keyed> {
    return this.#with({ allowedLatenessMs: nonNegativeDuration(lateness, 'The allowed lateness') });
  }

  /** Replaces the default trigger, which fires at the window's end. */
  trigger(trigger: Trigger<T>): WindowedStream<T, Keyed> {
    if (!trigger?.spec)
      throw new UsageError('trigger needs a trigger, such as countTrigger(3) or customTrigger({ ... }).');
    return this.#with({ trigger: trigger.spec });
  }

  /** With an evictor a window keeps its records, and each firing aggregates those that the evictor has left. */
  evictor(evictor: Evictor): WindowedStream<T, Keyed> {
    if (!evictor?.spec) throw new UsageError('evictor needs an evictor, such as countEvictor(3).');
    return this.#with({ evictor: evictor.spec });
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
    const windows = this.#windows(aggregates);
    return this.#withLate(this.#streamOf(windows), windows);
  }

  /** Gives each firing's whole window to a function, whose results go on with the window's last millisecond as their time. */
  process<Result>(handle: (window: WholeWindow<T, Keyed>) => Iterable<Result>): ResultStream<Result, T> {
    const windows = this.#windows({ firing: firing(), records: list<T>() });
    const wholes = this.#streamOf<WholeWindow<T, Keyed>>(windows);
    return this.#withLate(wholes.flatMap(requireFunction(handle, 'process')), windows);
  }

  #windows(aggregates: Readonly<Record<string, Aggregate<T, unknown>>>): Lineage {
    const named = Object.entries(aggregates).map(([name, aggregate]): NamedAggregate<Selector | undefined> => {
      if (aggregate?.spec) return { ...aggregate.spec, name };
      throw new UsageError(
        `"${name}" is no aggregate. Make one by calling count(), sum(field), fold({ ... }) or one of their kin.`,
      );
    });
    return draftWindow(this.#draft, named);
  }

  #withLate<Result>(results: Stream<Result>, windows: Lineage): ResultStream<Result, T> {
    return Object.assign(nameable(results, windows), {
      lateRecords: this.#streamOf<LateRecord<T>>(atPort(windows, latePort(0))),
    });
  }

  #with(changes: Partial<WindowDraft>): WindowedStream<T, Keyed> {
    return new WindowedStream({ ...this.#draft, ...changes }, this.#streamOf);
  }
}
