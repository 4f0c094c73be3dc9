import { Heap, type HeapItem } from '../data/heap.js';
import { END_OF_TIME } from '../time/marks.js';
import type { OperatorContext } from './operator.js';
import type { SavedTimers } from './saved-state.js';

export type TimeDomain = 'event' | 'processing';

/** What a timer belongs to: a key, or one of its windows. */
export interface TimerOwner {
  readonly keyId: number;
  /** Orders the timers of one key that have the same time. */
  readonly order: number;
}

interface Timer<Owner> extends HeapItem {
  readonly owner: Owner;
  readonly timeMs: number;
}

/** The timers of one time domain. They run by time, then in the order of their keys, then by their owners' order. */
export class Timers<Owner extends TimerOwner> {
  readonly #byOwner = new Map<Owner, Map<number, Timer<Owner>>>();
  readonly #queue: Heap<Timer<Owner>>;

  constructor(private readonly context: OperatorContext) {
    const { compare } = context.keys;
    this.#queue = new Heap((left, right) => {
      if (left.timeMs !== right.timeMs) return left.timeMs < right.timeMs;
      return (compare(left.owner.keyId, right.owner.keyId) || left.owner.order - right.owner.order) < 0;
    });
  }

  get size(): number {
    return this.#queue.size;
  }

  get nextMs(): number {
    return this.#queue.peek()?.timeMs ?? END_OF_TIME;
  }

  /** In no particular order. */
  get all(): readonly { readonly owner: Owner; readonly timeMs: number }[] {
    return this.#queue.items;
  }

  timesOf(owner: Owner): number[] {
    return [...(this.#byOwner.get(owner)?.keys() ?? [])];
  }

  has(owner: Owner): boolean {
    return this.#byOwner.has(owner);
  }

  /** Setting a timer that is set already does nothing. */
  set(owner: Owner, timeMs: number): void {
    if (typeof timeMs !== 'number' || Number.isNaN(timeMs))
      throw new TypeError(`A timer needs a time in milliseconds, but it was given ${timeMs}.`);
    const own = this.#byOwner.get(owner) ?? new Map<number, Timer<Owner>>();
    if (own.has(timeMs)) return;
    // Adding 0 turns −0 into 0, which is the same timer.
    const timer = { owner, timeMs: timeMs + 0, heapIndex: -1 };
    this.#byOwner.set(owner, own.set(timeMs, timer));
    this.#queue.set(timer);
  }

  delete(owner: Owner, timeMs: number): void {
    const own = this.#byOwner.get(owner);
    const timer = own?.get(timeMs);
    if (!own || !timer) return;
    this.#queue.delete(timer);
    own.delete(timeMs);
    if (own.size === 0) this.#byOwner.delete(owner);
  }

  deleteAll(owner: Owner): void {
    for (const timeMs of this.timesOf(owner)) this.delete(owner, timeMs);
  }

  /** Runs every timer up to `limitMs`, including those that running one sets. */
  runUpTo(limitMs: number, run: (owner: Owner, timeMs: number) => void): void {
    for (let timer = this.#queue.peek(); timer && timer.timeMs <= limitMs; timer = this.#queue.peek()) {
      this.delete(timer.owner, timer.timeMs);
      this.context.sequencer.reach(timer.timeMs);
      run(timer.owner, timer.timeMs);
    }
  }
}

/** The times that a trigger or a process function can read, and its timers. */
export interface TimerService {
  /** The operator's watermark, which all its keys share. */
  readonly watermark: number;
  /** The run's clock. */
  readonly now: number;
  /** By default in event time. One that a record sets at or before the watermark runs at the next watermark. */
  setTimer(timeMs: number, domain?: TimeDomain): void;
  deleteTimer(timeMs: number, domain?: TimeDomain): void;
}

/** An operator's watermark and clock, with a queue of timers for each. */
export class TimeKeeper<Owner extends TimerOwner> {
  watermarkMs = Number.NEGATIVE_INFINITY;
  nowMs = Number.NEGATIVE_INFINITY;
  readonly event: Timers<Owner>;
  readonly processing: Timers<Owner>;
  readonly #lagMs: number;

  constructor(
    context: OperatorContext,
    private readonly run: (owner: Owner, timeMs: number, domain: TimeDomain) => void,
  ) {
    this.event = new Timers(context);
    this.processing = new Timers(context);
    this.#lagMs = context.timerLagMs;
  }

  get size(): number {
    return this.event.size + this.processing.size;
  }

  get nextClockMs(): number {
    return Math.max(this.processing.nextMs + this.#lagMs, this.nowMs + 1);
  }

  in(domain: TimeDomain = 'event'): Timers<Owner> {
    if (domain === 'event' || domain === 'processing') return this[domain];
    throw new TypeError(`A timer's domain is "event" or "processing", but it was given ${domain}.`);
  }

  saveTimers(owner: Owner): SavedTimers {
    return { event: this.event.timesOf(owner), processing: this.processing.timesOf(owner) };
  }

  restoreTimers(owner: Owner, { event, processing }: SavedTimers): void {
    for (const timeMs of event) this.event.set(owner, timeMs);
    for (const timeMs of processing) this.processing.set(owner, timeMs);
  }

  advanceWatermark(watermarkMs: number): void {
    this.watermarkMs = watermarkMs;
    this.event.runUpTo(watermarkMs, (owner, timeMs) => this.run(owner, timeMs, 'event'));
  }

  /** Timers run only when the clock has moved or was stepped, so that the batching of records cannot decide when. */
  advanceClock(nowMs: number, isStep: boolean): void {
    if (nowMs <= this.nowMs && !isStep) return;
    this.nowMs = nowMs;
    this.runProcessingTimers(nowMs - this.#lagMs);
  }

  runProcessingTimers(limitMs: number): void {
    this.processing.runUpTo(limitMs, (owner, timeMs) => this.run(owner, timeMs, 'processing'));
  }
}
