/* Process functions: the user's own code, called for each record and timer with the state of its key. */

import { RECORD, TIME } from '../data/batch.js';
import { namesUsedOn, seenByFunction } from '../data/field-use.js';
import { withOwnCallSites } from '../data/generated.js';
import { itemsAt, mapIndexes } from '../data/lists.js';
import type { Ordinals } from '../data/ordinals.js';
import { RecordView } from '../data/packed/record-view.js';
import { assert, refusePromise } from '../errors.js';
import { END_OF_TIME } from '../time/marks.js';
import type { AggregateFunction } from './aggregates/spec.js';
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
import { TimeBuffer } from './time-buffer.js';
import { TimeToLive, type TimeToLiveSpec } from './time-to-live.js';
import type { TimeDomain } from './timers/time-domain.js';
import { TimeKeeper, type TimerService } from './timers/time-keeper.js';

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
  /** Makes one value of the stream that comes to every worker by the input after those. */
  readonly broadcast?: Pick<AggregateFunction<unknown, unknown, unknown>, 'create' | 'add'> | undefined;
  /** Whether records have no key, so that there is nothing to keep state or timers for. */
  readonly isKeyless?: boolean | undefined;
  /** Whether records wait for the watermark, and are then handled in the order of time, with the timers between them. */
  readonly isInTimeOrder?: boolean | undefined;
  readonly timeToLive?: TimeToLiveSpec | undefined;
}

/** What a context has that the watermark has no bearing on. */
const TIMELESS_NAMES = ['key', 'time', 'now', 'state', 'emit', 'emitTo', 'broadcast'];

/** Whether the functions can neither read the watermark nor set a timer, nor lose their state to the watermark. */
export function ignoresWatermark({ onRecord, timeToLive }: ProcessSpec): boolean {
  if (timeToLive?.domain === 'event') return false;
  return onRecord.every((handle) => namesUsedOn(handle, 1)?.every((name) => TIMELESS_NAMES.includes(name)));
}

/** A double just below the time, so that the timers up to it are those before the time. */
const justBefore = (timeMs: number): number => timeMs - Math.max(1, Math.abs(timeMs)) * Number.EPSILON;

/** The user's own logic, with a value and timers for each key. The operator is itself the context that it is given. */
export class ProcessOperator implements KeyedOperator, Context {
  time = Number.NaN;
  /** The present key's, while a function runs. */
  state: unknown;
  broadcast: unknown;
  /** By key id. A key is retained for as long as it has state or a timer. */
  readonly #states: unknown[] = [];
  readonly #isRetained: boolean[] = [];
  #retainedCount = 0;
  readonly #keeper: TimeKeeper;
  readonly #results: RecordOutlet;
  /** By input. */
  readonly #loops: RecordLoop[];
  readonly #views: RecordView[];
  readonly #buffer: TimeBuffer | undefined;
  readonly #timeToLive: TimeToLive | undefined;
  #keyId = 0;
  /** The time that the present call has for the time to live, and whether that starts anew even if the key had state. */
  #useMs = Number.NaN;
  #isRecord = false;
  #emitTimeMs = Number.NaN;

  constructor(
    private readonly spec: ProcessSpec,
    private readonly context: OperatorContext,
  ) {
    this.#results = context.outlet(MAIN_PORT);
    this.broadcast = spec.broadcast?.create();
    this.#buffer = spec.isInTimeOrder ? new TimeBuffer(context) : undefined;
    const states = { has: (keyId: number) => this.#states[keyId] !== undefined, forget: this.#forget };
    this.#timeToLive = spec.timeToLive && new TimeToLive(spec.timeToLive, context, states);
    this.#keeper = new TimeKeeper(context, context.keys.compare, true, (keyId, timeMs, domain) => {
      // What a processing-time timer emits has no event time.
      this.#enter(keyId, timeMs, domain === 'event' ? timeMs : Number.NaN);
      this.#checkLife(false, domain === 'event' ? this.now : timeMs);
      refuse(spec.onTimer?.(timeMs, this, domain));
      this.#leave();
    });
    const calls = {
      enter: (keyId: number, timeMs: number, ordinals: Ordinals, row: number): void => {
        context.sequencer.follow(ordinals, row);
        this.#enter(keyId, timeMs, timeMs);
        if (this.#timeToLive) this.#checkLife(true, this.now);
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
    return Math.min(this.#keeper.nextClockMs, this.#timeToLive?.nextMsIn('processing') ?? END_OF_TIME);
  }

  get nextWatermarkMs(): number {
    const expiryMs = this.#timeToLive?.nextMsIn('event') ?? END_OF_TIME;
    return Math.min(this.#keeper.event.nextMs, this.#buffer?.nextMs ?? END_OF_TIME, expiryMs);
  }

  get stateSize(): number {
    return this.#retainedCount + this.#keeper.size + (this.#buffer?.size ?? 0);
  }

  findPending(): Pending | undefined {
    const { size, nextMs } = this.#keeper.event;
    const record = this.#buffer?.findPending();
    return size > 0 && !(record && record.due <= nextMs) ? { due: nextMs } : record;
  }

  onRows(rows: KeyedRows, from: number, to: number): number {
    const { input, batch, keyIds } = rows;
    if (input === this.#loops.length) return this.#addToBroadcast(rows, from, to);
    if (this.#buffer) return this.#buffer.add(rows, from, to);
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
    this.#keeper.watermarkMs = watermarkMs;
    if (this.#buffer && !this.#handleWaiting(this.#buffer, watermarkMs)) return false;
    if (!this.#keeper.runEventTimers(watermarkMs)) return false;
    this.#timeToLive?.settle('event', watermarkMs);
    return true;
  }

  onClock(nowMs: number, isStep: boolean): boolean {
    if (!this.#keeper.advanceClock(nowMs, isStep)) return false;
    this.#timeToLive?.settle('processing', nowMs);
    return true;
  }

  onRoundEnd(): void {
    this.#buffer?.endRound();
    this.#timeToLive?.expire();
  }

  *listState(): Iterable<StateListing> {
    const keyIds = new Int32Array(this.#retainedCount);
    for (let keyId = 0, count = 0; count < keyIds.length; keyId++) if (this.#isRetained[keyId]) keyIds[count++] = keyId;
    const select = (indexes: Int32Array): SavedEntries => {
      const own = itemsAt(keyIds, indexes);
      const states = mapIndexes(own, (keyId) => this.#states[keyId]);
      return { type: 'values', states, timers: this.#keeper.saveTimers(own), lastUses: this.#timeToLive?.save(own) };
    };
    yield* inParts({ keyIds, select });
    if (this.#buffer) yield* this.#buffer.listState();
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    if (saved.type === 'waiting' && this.#buffer) {
      this.#buffer.restore(saved, keyIds);
      return;
    }
    assert(saved.type === 'values', 'an operator restores what its kind saved');
    this.#keeper.restoreTimers(keyIds, saved.timers);
    for (let entry = 0; entry < keyIds.length; entry++) {
      this.#enter(keyIds[entry], Number.NaN, Number.NaN);
      this.state = saved.states[entry];
      this.#useMs = this.#timeToLive?.lastUseOf(saved, entry) ?? Number.NaN;
      this.#leave();
    }
  }

  get key(): unknown {
    return this.spec.isKeyless ? undefined : this.context.keys.keyOf(this.#keyId);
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

  #addToBroadcast(rows: KeyedRows, from: number, to: number): number {
    const { broadcast } = this.spec;
    assert(broadcast, 'an input without a function is a broadcast');
    for (let row = from; row < to; row++) {
      try {
        const next = broadcast.add(this.broadcast, rows.batch.values[RECORD].at(row));
        refusePromise(next, 'broadcast');
        if (next === undefined)
          throw new TypeError("a broadcast's add must return the new value, but it returned nothing");
        this.broadcast = next;
      } catch (error) {
        this.context.fail(rows, row, error);
      }
    }
    return to;
  }

  /** Handles the records that the watermark has reached, each after the timers before it. Returns false if it has stopped. */
  #handleWaiting(buffer: TimeBuffer, watermarkMs: number): boolean {
    const { outflow, sequencer } = this.context;
    const keeper = this.#keeper;
    buffer.watermarkMs = watermarkMs;
    const { moment } = buffer;
    while (moment.next < moment.end || buffer.openMoment()) {
      const { wave, keyIds, sides, timeMs, next: row } = moment;
      if (outflow.isFull || (keeper.event.nextMs < timeMs && !keeper.runEventTimers(justBefore(timeMs)))) return false;
      if (row % PREFETCHED_ROWS === 0)
        prefetchStates(this.#states, keyIds.items, row, Math.min(wave.count, row + PREFETCHED_ROWS));
      moment.next++;
      const side = sides.items[row];
      const records = wave.columns.values[RECORD];
      sequencer.reachRecords(timeMs);
      this.#enter(keyIds.items[row], timeMs, timeMs);
      this.#checkLife(true, this.now);
      try {
        refuse(this.spec.onRecord[side](this.#views[side].over(records).at(row), this));
      } catch (error) {
        this.context.failWaiting(side, records.at(row), error);
      }
      this.#leave();
    }
    return true;
  }

  /** Drops the present key's state if it has run out by the time of this call. */
  #checkLife(isRecord: boolean, clockMs: number): void {
    const timeToLive = this.#timeToLive;
    if (!timeToLive) return;
    this.#isRecord = isRecord;
    this.#useMs = timeToLive.timeOf(this.#emitTimeMs, clockMs);
    if (!timeToLive.hasRunOut(this.#keyId, this.#useMs)) return;
    this.state = undefined;
    this.#leave();
  }

  readonly #forget = (keyId: number): void => {
    this.#enter(keyId, Number.NaN, Number.NaN);
    this.state = undefined;
    this.#leave();
  };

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
    if (this.#timeToLive) {
      if (state === undefined) this.#timeToLive.end(keyId);
      else if (this.#isRecord || before === undefined) this.#timeToLive.renew(keyId, this.#useMs);
    }
    if (before !== undefined && state !== undefined) return;
    const isNeeded = state !== undefined || this.#keeper.event.has(keyId) || this.#keeper.processing.has(keyId);
    if (isNeeded === this.#isRetained[keyId]) return;
    if (this.spec.isKeyless) throw new TypeError('state and timers belong to a key, so call keyBy before connect');
    this.#isRetained[keyId] = isNeeded;
    this.#retainedCount += isNeeded ? 1 : -1;
    if (isNeeded) this.context.keys.retain(keyId);
    else this.context.keys.release(keyId);
  }
}

function refuse(returned: unknown): void {
  refusePromise(returned, 'a process function');
}
