/* The windows of a stream: their options, and the ways to get results from them. */

import { requireCount, UsageError } from '../errors.js';
import type { Firing } from '../operators/windows/spec.js';
import { type Duration, nonNegativeDuration, positiveDuration } from '../time/duration.js';
import { type DraftAggregate, type Flatten, namedAggregatesOf, type ResultsOf } from './aggregate-draft.js';
import { type Aggregate, firing, list, type Numeric } from './aggregates.js';
import { type Field, type FieldName, requireFunction, requireSelector } from './fields.js';
import { nameable } from './naming.js';
import { draftTopKeys, draftTopRecords } from './ranking-draft.js';
import { type ResultStream, withLate } from './result-stream.js';
import type { StreamMaker } from './stream.js';
import type { Evictor, Trigger } from './triggers.js';
import { draftWindow, type WindowDraft } from './window-draft.js';

/** More than a day of one-second windows. */
const MOST_EMPTY_WINDOWS = 100_000;

/** A window's bounds in epoch milliseconds. It holds the times from `start` up to, but not including, `end`. */
export interface WindowBounds {
  readonly start: number;
  readonly end: number;
}

/** All that a window holds when it fires. */
export type WholeWindow<T, Keyed> = Flatten<Keyed & WindowBounds & { readonly firing: Firing; readonly records: T[] }>;

/** A place in a ranking, counted from 1. */
export type Ranked = {
  readonly rank: number;
};

/** The aggregates of windows over records of type `Input`. */
export interface WindowResults<Result, Input> extends ResultStream<Result, Input> {
  /**
   * Of each window's keys, only the `count` with the largest aggregate of this name, the largest first. Of keys with equal
   * values the smaller comes first, and those without a value come last.
   *
   * @example
   * clicks.keyBy('page').window(tumbling('1m')).aggregate({ views: count() }).top(3, 'views')
   */
  top<By extends Exclude<FieldName<Result, number | bigint>, 'key' | 'start' | 'end'>>(
    count: number,
    by: By,
  ): ResultStream<Flatten<Result & Ranked>, Input>;
}

/** Windows of records of type `T`. `Keyed` has the fields that every result has: `key`, unless there is none. */
export class WindowedStream<out T, out Keyed> {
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
   * Also fires each open window that has changed, at every multiple of `interval` on the run's clock. Results get the
   * field `firing`, which is `'early'` for those.
   */
  early(interval: Duration): WindowedStream<T, Keyed & { readonly firing: Firing }> {
    return this.#with({ earlyMs: positiveDuration(interval, 'The interval of early results') });
  }

  /**
   * Also gives a result for each of a key's empty windows between two that have records, just before that of the later one.
   * An aggregate without a value is `null` there, even a `reduce`, whose type does not say so.
   * A gap of more than `limit` windows is left unfilled, with a warning. Default 100,000.
   */
  fillGaps(limit = MOST_EMPTY_WINDOWS): WindowedStream<T, Keyed> {
    return this.#with({ mostEmptyWindows: requireCount(limit, 'The limit of fillGaps') });
  }

  /**
   * One result for each firing, with the key, the bounds, and a field for each aggregate.
   *
   * @example
   * clicks.keyBy('user').window(tumbling('3s')).aggregate({ clicks: count(), bytes: sum('bytes') })
   */
  aggregate<Aggregates extends Readonly<Record<string, Aggregate<T, unknown>>>>(
    aggregates: Aggregates,
  ): WindowResults<Flatten<Keyed & WindowBounds & ResultsOf<Aggregates>>, T> {
    type Result = Flatten<Keyed & WindowBounds & ResultsOf<Aggregates>>;
    const named = this.#named(aggregates);
    const windows = draftWindow(this.#draft, named);
    const top = (count: number, by: string): ResultStream<Flatten<Result & Ranked>, T> => {
      const ranking = draftTopKeys(windows, this.#draft, named, count, by);
      return nameable(withLate(this.#streamOf(ranking), windows, this.#streamOf), ranking);
    };
    return Object.assign(withLate<Result, T>(this.#streamOf(windows), windows, this.#streamOf), { top });
  }

  /**
   * The `count` records of each window with the largest values, the largest first. Of records with equal values the
   * earlier in time comes first, and then the first to arrive. A record without a value is left out.
   *
   * @example
   * bids.windowAll(tumbling('1m')).top(3, 'price')
   */
  top<Chosen extends Field<T, Numeric>>(
    count: number,
    field: Chosen,
  ): ResultStream<Flatten<Keyed & WindowBounds & Ranked & { readonly record: T }>, T> {
    const { windows, places } = draftTopRecords(this.#draft, this.#named({}), count, requireSelector(field, 'top'));
    return withLate(this.#streamOf(places), windows, this.#streamOf);
  }

  /** Gives each firing's whole window to a function, whose results go on with the window's last millisecond as their time. */
  process<Result>(handle: (window: WholeWindow<T, Keyed>) => Iterable<Result>): ResultStream<Result, T> {
    const windows = draftWindow(this.#draft, this.#named({ firing: firing(), records: list<T>() }));
    const wholes = this.#streamOf<WholeWindow<T, Keyed>>(windows);
    return withLate(wholes.flatMap(requireFunction(handle, 'process')), windows, this.#streamOf);
  }

  #named(aggregates: Readonly<Record<string, Aggregate<T, unknown>>>): DraftAggregate[] {
    const named = namedAggregatesOf(aggregates, ['key', 'start', 'end']);
    const own = named.find(({ name }) => name === 'firing');
    if (this.#draft.earlyMs === undefined || own?.type === 'firing') return named;
    if (own)
      throw new UsageError('An aggregate cannot be named "firing", because early results have that field already.');
    return [...named, { type: 'firing', name: 'firing' }];
  }

  #with<Fields>(changes: Partial<WindowDraft>): WindowedStream<T, Fields> {
    return new WindowedStream({ ...this.#draft, ...changes }, this.#streamOf);
  }
}
