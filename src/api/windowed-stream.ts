import { UsageError } from '../errors.js';
import type { NamedAggregate } from '../operators/aggregates/spec.js';
import type { Firing } from '../operators/windows/spec.js';
import type { Selector } from '../plan/columns.js';
import { type Duration, nonNegativeDuration } from '../time/duration.js';
import { type Aggregate, firing, list } from './aggregates.js';
import { requireFunction } from './fields.js';
import type { Lineage } from './lineage.js';
import type { ResultStream } from './stream.js';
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

/** Streams and windows lead to each other, so a window is told how to make the stream of its results. */
export type ResultStreamMaker = <Result, Input>(results: Lineage, windows: Lineage) => ResultStream<Result, Input>;

/** Windows of records of type `T`. `Keyed` is `{ key }`, or `unknown` for windows without a key. */
export class WindowedStream<T, Keyed> {
  readonly #draft: WindowDraft;
  readonly #makeStream: ResultStreamMaker;

  /** @internal */
  constructor(draft: WindowDraft, makeStream: ResultStreamMaker) {
    this.#draft = draft;
    this.#makeStream = makeStream;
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

  /** With an evictor a window keeps its records, and aggregates them anew at each firing. */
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
    return this.#makeStream(windows, windows);
  }

  /** Gives each firing's whole window to a function, whose results go on with the window's last millisecond as their time. */
  process<Result>(handle: (window: WholeWindow<T, Keyed>) => Iterable<Result>): ResultStream<Result, T> {
    const windows = this.#windows({ firing: firing(), records: list<T>() });
    const wholes = this.#makeStream<WholeWindow<T, Keyed>, T>(windows, windows);
    return this.#makeStream(wholes.flatMap(requireFunction(handle, 'process')).lineage, windows);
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

  #with(changes: Partial<WindowDraft>): WindowedStream<T, Keyed> {
    return new WindowedStream({ ...this.#draft, ...changes }, this.#makeStream);
  }
}
