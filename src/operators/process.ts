/* Process functions: the user's own code, called for each record and timer with the state of its key. */

import { RECORD, TIME } from '../data/batch.js';
import { namesUsedOn, seenByFunction } from '../data/field-use.js';
import { withOwnCallSites } from '../data/generated.js';
import { itemsAt, mapIndexes } from '../data/lists.js';
import type { Ordinals } from '../data/ordinals.js';
import { RecordView } from '../data/packed/record-view.js';
import { assert, refusePromise } from '../errors.js';
import {
  type KeyedOperator,
  type KeyedRows,
  MAIN_PORT,
  type OperatorContext,
  type Pending,
  sidePort,
} from './operator.js';
import type { RecordOutlet } from './outlet.js';
import { PREFETCHED_ROWS, prefetchStates } from './prefetch.js';
import { type RecordLoop, recordLoop } from './process-steps.js';
import { inParts, type SavedEntries, type StateListing } from './saved-state.js';
import { type TimeDomain, TimeKeeper, type TimerService } from './timers/time-keeper.js';

/** Names a side output whose records are of type `T`. */
export interface OutputTag<T> {
  readonly name: string;
  /** Never set. It carries the type. */
  readonly recordType?: T;
}

/** What a process function can see and do. It is valid only during the call. */
export interface ProcessContext<Result, State, K> extends TimerService {
  readonly key: K;
  /** The record's event time or the timer's time, which is also that of what is emitted. NaN if there is none. */
  readonly time: number;
  /** The key's state. Setting it to undefined frees it. */
  state: State | undefined;
  /** Takes a copy, so the state can be emitted and then changed. */
  emit(result: Result): void;
  /** As `emit`, to the stream that `sideOutput(tag)` gives. */
  emitTo<Side>(tag: OutputTag<Side>, record: Side): void;
}

type Context = ProcessContext<unknown, unknown, unknown>;
export type RecordHandler = { handle(record: unknown, context: Context): unknown }['handle'];

export interface ProcessSpec {
  /** By input. */
  readonly onRecord: readonly RecordHandler[];
  onTimer?(timeMs: number, context: Context, domain: TimeDomain): unknown;
}

/** What a context has that the watermark has no bearing on. */
const TIMELESS_NAMES = ['key', 'time', 'now', 'state', 'emit', 'emitTo'];

/** Whether the functions can neither read the watermark nor set a timer. */
export function ignoresWatermark({ onRecord }: ProcessSpec): boolean {
  return onRecord.every((handle) => namesUsedOn(handle, 1)?.every((name) => TIMELESS_NAMES.includes(name)));
}

/** The user's own logic, with a value and timers for each key. The operator is itself the context that it is given. */
export class ProcessOperator implements KeyedOperator, Context {
  time = Number.NaN;
  /** The present key's, while a function runs. */
  state: unknown;
  /** By key id. A key is retained for as long as it has state or a timer. */
  readonly #states: unknown[] = [];
  readonly #isRetained: boolean[] = [];
  #retainedCount = 0;
  readonly #keeper: TimeKeeper;
  readonly #results: RecordOutlet;
  /** By input. */
  readonly #loops: RecordLoop[];
  readonly #views: RecordView[];
  #keyId = 0;
  #emitTimeMs = Number.NaN;

  constructor(
    spec: ProcessSpec,
    private readonly context: OperatorContext,
  ) {
    this.#results = context.outlet(MAIN_PORT);
    this.#keeper = new TimeKeeper(context, context.keys.compare, true, (keyId, timeMs, domain) => {
      // What a processing-time timer emits has no event time.
      this.#enter(keyId, timeMs, domain === 'event' ? timeMs : Number.NaN);
      refuse(spec.onTimer?.(timeMs, this, domain));
      this.#leave();
    });
    const calls = {
      enter: (keyId: number, timeMs: number, ordinals: Ordinals, row: number): void => {
        context.sequencer.follow(ordinals, row);
        this.#enter(keyId, timeMs, timeMs);
      },
      leave: (): void => this.#leave(),
      refuse,
      fail: context.fail,
      outflow: context.outflow,
    };
    this.#views = spec.onRecord.map((onRecord) => new RecordView(seenByFunction(onRecord)));
    this.#loops = spec.onRecord.map((onRecord) => withOwnCallSites(recordLoop)(onRecord, this, calls));
  }

  get nextClockMs(): number {
    return this.#keeper.nextClockMs;
  }

  get nextWatermarkMs(): number {
    return this.#keeper.event.nextMs;
  }

  get stateSize(): number {
    return this.#retainedCount + this.#keeper.size;
  }

  findPending(): Pending | undefined {
    return this.#keeper.event.size > 0 ? { due: this.#keeper.event.nextMs } : undefined;
  }

  onRows(rows: KeyedRows, from: number, to: number): number {
    const { input, batch, keyIds } = rows;
    const records = this.#views[input].over(batch.values[RECORD]);
    let row = from;
    while (row < to && !this.context.outflow.isFull) {
      const end = Math.min(to, row + PREFETCHED_ROWS);
      prefetchStates(this.#states, keyIds, row, end);
      row = this.#loops[input](rows, records, batch.numbers[TIME], row, end);
    }
    return row;
  }

  onWatermark(watermarkMs: number): boolean {
    return this.#keeper.advanceWatermark(watermarkMs);
  }

  onClock(nowMs: number, isStep: boolean): boolean {
    return this.#keeper.advanceClock(nowMs, isStep);
  }

  listState(): Iterable<StateListing> {
    const keyIds = new Int32Array(this.#retainedCount);
    for (let keyId = 0, count = 0; count < keyIds.length; keyId++) if (this.#isRetained[keyId]) keyIds[count++] = keyId;
    const select = (indexes: Int32Array): SavedEntries => {
      const own = itemsAt(keyIds, indexes);
      const states = mapIndexes(own, (keyId) => this.#states[keyId]);
      return { type: 'values', states, timers: this.#keeper.saveTimers(own) };
    };
    return inParts({ keyIds, select });
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'values', 'an operator restores what its kind saved');
    this.#keeper.restoreTimers(keyIds, saved.timers);
    for (let entry = 0; entry < keyIds.length; entry++) {
      this.#enter(keyIds[entry], Number.NaN, Number.NaN);
      this.state = saved.states[entry];
      this.#leave();
    }
  }

  get key(): unknown {
    return this.context.keys.keyOf(this.#keyId);
  }

  get watermark(): number {
    return this.#keeper.watermarkMs;
  }

  get now(): number {
    return this.#keeper.nowMs;
  }

  // As arrows, so that a function can take them out of the context.
  readonly emit = (result: unknown): void => this.#results.emit(result, this.#emitTimeMs);
  // As in Flink, a side output keeps even a processing-time timer's time.
  readonly emitTo = ({ name }: OutputTag<unknown>, record: unknown): void =>
    this.context.outlet(sidePort(name)).emit(record, this.time);
  readonly setTimer = (timeMs: number, domain?: TimeDomain): void => this.#keeper.in(domain).set(this.#keyId, timeMs);
  readonly deleteTimer = (timeMs: number, domain?: TimeDomain): void =>
    this.#keeper.in(domain).delete(this.#keyId, timeMs);

  #enter(keyId: number, timeMs: number, emitTimeMs: number): void {
    // An array with wide gaps would turn into a dictionary.
    while (this.#states.length <= keyId) {
      this.#states.push(undefined);
      this.#isRetained.push(false);
    }
    this.#keyId = keyId;
    this.state = this.#states[keyId];
    this.time = timeMs;
    this.#emitTimeMs = emitTimeMs;
  }

  /** Stores the key's state, and forgets a key that has neither state nor timers. */
  #leave(): void {
    const keyId = this.#keyId;
    const { state } = this;
    const before = this.#states[keyId];
    if (typeof state !== 'object' || typeof before !== 'object' || state !== before) this.#states[keyId] = state;
    if (before !== undefined && state !== undefined) return;
    const isNeeded = state !== undefined || this.#keeper.event.has(keyId) || this.#keeper.processing.has(keyId);
    if (isNeeded === this.#isRetained[keyId]) return;
    this.#isRetained[keyId] = isNeeded;
    this.#retainedCount += isNeeded ? 1 : -1;
    if (isNeeded) this.context.keys.retain(keyId);
    else this.context.keys.release(keyId);
  }
}

function refuse(returned: unknown): void {
  refusePromise(returned, 'a process function');
}
