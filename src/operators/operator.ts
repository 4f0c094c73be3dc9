import type { Batch } from '../data/batch.js';
import type { PackedBatch } from '../data/frame.js';
import type { ShapeTable } from '../data/packed/shape-table.js';
import { lastMsOf } from '../kernels/window-rules.js';
import type { Warn } from '../notices.js';
import type { KeyTable } from './key-table.js';
import type { Outflow, Outlet, RecordOutlet } from './outlet.js';
import type { OperatorPast, SavedEntries, StateListing } from './saved-state.js';
import type { Sequencer } from './sequencer.js';
import type { Staged } from './staging.js';

/**
 * An operator with state by key. It sees its worker's records and every watermark, in order, and knows no threads.
 *
 * It stops when its outflow is full, however much is left to do. A method that then returns false is called again with
 * the same arguments, before any other, and goes on from where it stopped.
 */
export interface KeyedOperator {
  /** When it next needs to hear the clock, or Infinity. */
  readonly nextClockMs: number;
  /** No watermark below this makes it put anything out, or forget anything. */
  readonly nextWatermarkMs: number;
  /** How many windows, buffered records, values and timers it holds. */
  readonly stateSize: number;
  /** What it next needs the watermark for. It may take a while to find. */
  findPending?(): Pending | undefined;
  /** Returns the first row that it has not taken. */
  onRows(rows: KeyedRows, from: number, to: number): number;
  /** Takes what a `Combiner` has made of rows that are ahead of the watermark. */
  onPartials?(rows: KeyedRows): void;
  onWatermark(watermarkMs: number): boolean;
  /** `isStep` makes the reading count as a move of the clock, so it is set for a call that goes on. */
  onClock?(nowMs: number, isStep: boolean): boolean;
  /** Comes after the clock's reading, and after all rows that it has made earlier operators put out. */
  afterClock?(): boolean;
  /** The input has ended, and the last watermark is about to come. */
  onEnd?(): boolean;
  /** None of the `KeyedRows` so far will come again. */
  onRoundEnd?(): void;
  /** What it has made of a broadcast stream, which is the same on every worker. A checkpoint gets and sets it. */
  broadcast?: unknown;
  /** The entries of one key must come in the order in which `restore` wants them. */
  listState(): Iterable<StateListing>;
  /** Called before anything else, for each piece that was saved, with the id of each entry's key. It fires nothing. */
  restore(saved: SavedEntries, keyIds: Int32Array): void;
}

/** A window, a record or a timer that waits for the watermark to reach `due`. */
export type Pending = {
  readonly due: number;
  readonly window?: { readonly start: number; readonly end: number };
  readonly isRecord?: true;
};

export function pendingWindow(start: number, end: number): Pending {
  return { due: lastMsOf(end), window: { start, end } };
}

export interface KeyedRows {
  /** Which of the operator's inputs the rows came by. */
  readonly input: number;
  readonly batch: PackedBatch;
  readonly keyIds: Int32Array;
  readonly staged: Staged;
}

/** What an operator is given by the stage that runs it. */
export interface OperatorContext {
  /** How messages refer to the operator. */
  readonly label: string;
  readonly warn: Warn;
  readonly keys: KeyTable;
  readonly sequencer: Sequencer;
  readonly outflow: Outflow;
  readonly shapes: ShapeTable;
  readonly past: OperatorPast;
  /** How far the clock must be past a processing-time timer for it to run. */
  readonly timerLagMs: number;
  /** The outlet for one of the operator's ports. What goes to a port that nobody reads is dropped. */
  outlet(port: string): RecordOutlet;
  /** Registers an outlet that keeps its records in a form of its own. */
  attach(port: string, outlet: Outlet): void;
  /** Call when the user's function has thrown on a record. */
  fail(rows: { readonly input: number; readonly batch: Batch }, row: number, error: unknown): void;
  /** As `fail`, for a record that has waited in the operator since it came. */
  failWaiting(input: number, record: unknown, error: unknown): void;
  reportLate(rows: KeyedRows, row: number, watermarkMs: number): void;
  /** For a record that is not late, since a window has taken it, but that came after another of its windows was forgotten. */
  reportMiss(timeMs: number, watermarkMs: number): void;
}

export const MAIN_PORT = 'main';

export function latePort(input: number): string {
  return `late ${input}`;
}

export function sidePort(name: string): string {
  return `side ${name}`;
}

export function isLatePort(port: string): boolean {
  return port.startsWith('late ');
}

/** A record that came too late for its operator. */
export interface LateRecord<T> {
  readonly record: T;
  /** Its event time. */
  readonly time: number;
  /** The watermark that it met. */
  readonly watermark: number;
}
