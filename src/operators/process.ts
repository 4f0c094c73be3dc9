import { RECORD, TIME } from '../data/batch.js';
import { cloneValue } from '../data/copies.js';
import { assert, refusePromise } from '../errors.js';
import {
  type KeyedOperator,
  type KeyedRows,
  MAIN_PORT,
  type OperatorContext,
  type Pending,
  sidePort,
} from './operator.js';
import type { OwnEntries, SavedEntries, SavedState } from './saved-state.js';
import { type TimeDomain, TimeKeeper, type TimerOwner, type TimerService } from './timers.js';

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

interface Entry extends TimerOwner {
  state: unknown;
}

/** The user's own logic, with a value and timers for each key. The operator is itself the context that it is given. */
export class ProcessOperator implements KeyedOperator, Context {
  time = Number.NaN;
  readonly #entries = new Map<number, Entry>();
  readonly #keeper: TimeKeeper<Entry>;
  #entry: Entry = { keyId: -1, order: 0, state: undefined };
  #emitTimeMs = Number.NaN;

  constructor(
    private readonly spec: ProcessSpec,
    private readonly context: OperatorContext,
  ) {
    this.#keeper = new TimeKeeper(context, (entry, timeMs, domain) => {
      // What a processing-time timer emits has no event time.
      this.#enter(entry, timeMs, domain === 'event' ? timeMs : Number.NaN);
      this.#leave(spec.onTimer?.(timeMs, this, domain));
    });
  }

  get nextClockMs(): number {
    return this.#keeper.nextClockMs;
  }

  get stateSize(): number {
    return this.#entries.size + this.#keeper.size;
  }

  findPending(): Pending | undefined {
    return this.#keeper.event.size > 0 ? { due: this.#keeper.event.nextMs } : undefined;
  }

  onRows(rows: KeyedRows, from: number, to: number): void {
    const { input, batch, keyIds } = rows;
    for (let row = from; row < to; row++) {
      const timeMs = batch.numbers[TIME][row];
      this.context.sequencer.follow(batch.ordinals, row);
      this.#enter(this.#entryOf(keyIds[row]), timeMs, timeMs);
      try {
        this.#leave(this.spec.onRecord[input](batch.values[RECORD].at(row), this));
      } catch (error) {
        this.#leave(undefined);
        this.context.fail(rows, row, error);
      }
    }
  }

  onWatermark(watermarkMs: number): void {
    this.#keeper.advanceWatermark(watermarkMs);
  }

  onClock(nowMs: number, isStep: boolean): void {
    this.#keeper.advanceClock(nowMs, isStep);
  }

  save(): SavedState {
    const values = [...this.#entries.values()].map((entry) => ({
      state: entry.state,
      timers: this.#keeper.saveTimers(entry),
    }));
    return { keyIds: Int32Array.from(this.#entries.keys()), entries: { type: 'values', values } };
  }

  restore(saved: SavedEntries, own: OwnEntries, watermarkMs: number): void {
    assert(saved.type === 'values', 'an operator restores what its kind saved');
    this.#keeper.watermarkMs = watermarkMs;
    for (const [index, keyId] of own) {
      const entry = this.#entryOf(keyId);
      entry.state = saved.values[index].state;
      this.#keeper.restoreTimers(entry, saved.values[index].timers);
    }
  }

  get key(): unknown {
    return this.context.keys.keyOf(this.#entry.keyId);
  }

  get watermark(): number {
    return this.#keeper.watermarkMs;
  }

  get now(): number {
    return this.#keeper.nowMs;
  }

  get state(): unknown {
    return this.#entry.state;
  }

  set state(state: unknown) {
    this.#entry.state = state;
  }

  // As arrows, so that a function can take them out of the context.
  readonly emit = (result: unknown): void => this.context.outlet(MAIN_PORT).emit(cloneValue(result), this.#emitTimeMs);
  // As in Flink, a side output keeps even a processing-time timer's time.
  readonly emitTo = ({ name }: OutputTag<unknown>, record: unknown): void =>
    this.context.outlet(sidePort(name)).emit(cloneValue(record), this.time);
  readonly setTimer = (timeMs: number, domain?: TimeDomain): void => this.#keeper.in(domain).set(this.#entry, timeMs);
  readonly deleteTimer = (timeMs: number, domain?: TimeDomain): void =>
    this.#keeper.in(domain).delete(this.#entry, timeMs);

  #entryOf(keyId: number): Entry {
    let entry = this.#entries.get(keyId);
    if (!entry) {
      entry = { keyId, order: 0, state: undefined };
      this.#entries.set(keyId, entry);
      this.context.keys.retain(keyId);
    }
    return entry;
  }

  #enter(entry: Entry, timeMs: number, emitTimeMs: number): void {
    this.#entry = entry;
    this.time = timeMs;
    this.#emitTimeMs = emitTimeMs;
  }

  /** Forgets a key that has neither state nor timers. */
  #leave(returned: unknown): void {
    refusePromise(returned, 'a process function');
    const entry = this.#entry;
    if (entry.state !== undefined || this.#keeper.event.has(entry) || this.#keeper.processing.has(entry)) return;
    if (this.#entries.delete(entry.keyId)) this.context.keys.release(entry.keyId);
  }
}
