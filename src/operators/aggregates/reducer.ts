/* What every aggregate whose state is an object must provide. */

import type { Columns } from '../../data/batch.js';
import type { SeenFields } from '../../data/field-use.js';

/** An aggregate whose state is an object. `arrival` numbers the records, so that merged parts keep their order. */
export interface Reducer<State = unknown, Saved = unknown> extends ObjectAggregate<State, Saved> {
  add(state: State, input: unknown, arrival: number): State;
}

/** As `Reducer`, for one that goes by a row's time or number, and makes its value only if it keeps that. */
export interface RowReducer<State = unknown> extends ObjectAggregate<State, unknown> {
  addRow(state: State, columns: Columns, row: number, arrival: number): State;
  /**
   * A row whose number in this column is below a state's floor would leave the state as it is. A floor never falls. With it,
   * most rows need not wait for their state to come from memory.
   */
  readonly floor?: { readonly column: number; of(state: State): number };
}

export interface ObjectAggregate<State = unknown, Saved = unknown> {
  create(): State;
  /** Leaves `from` as it is, and shares nothing with it that either may change later. */
  merge(into: State, from: State): State;
  /** Roughly what it costs to merge this state into another. Give it only if `merge` may get its arguments swapped. */
  sizeOf?(state: State): number;
  /** Shares nothing with `state` that may change later. */
  result(state: State): unknown;
  /** For a state that is too large to merge at every slide of a window. See ./window-tallies.ts. */
  readonly createTally?: () => Tally<State>;
  /** What `add` sees of its input. By default, everything. */
  readonly seen?: SeenFields;
  /** For a state whose form in a checkpoint is another than in memory. */
  save?(state: State): Saved;
  restore?(saved: Saved): State;
}

/** The state of a sliding window, which the states of its slices enter and leave. */
export interface Tally<State> {
  /** It is only to be read. */
  readonly whole: State;
  /** Returns the state that the slice has from now on. What is added to that counts here too, until it leaves. */
  enter(slice: State): State;
  leave(slice: State): void;
}

/** The built-in aggregates leave such an input out. */
export const isMissing = (input: unknown): boolean => input === undefined || input === null;
