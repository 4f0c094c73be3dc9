/*
 * What operators keep in a checkpoint, so a change here needs a new format version. (That is why accumulators are
 * stored under their older name, `cells`.) State is a list of entries that
 * each belong to one key, which lets it be dealt out again to any number of workers.
 */

/** The aggregates of a list of accumulators, by lane and then by accumulator. */
export interface SavedAccumulators {
  readonly numbers: readonly Float64Array[];
  readonly objects: readonly (readonly unknown[])[];
  /** Above the number of every record that the objects hold. */
  readonly arrivals: number;
}

/** What the aggregates need of one record, by the indexes of their columns. */
export interface Element {
  readonly arrival: number;
  readonly numbers: number[];
  readonly values: unknown[];
}

export interface SavedTimers {
  readonly event: readonly number[];
  readonly processing: readonly number[];
}

export interface SavedPane {
  readonly startMs: number;
  readonly endMs: number;
  readonly state: unknown;
  readonly timers: SavedTimers;
  /** Its index among the saved contents, unless it is empty. */
  readonly contents: number | undefined;
}

export type SavedContents = SavedAccumulators | readonly Element[][];

export type SavedEntries =
  | { readonly type: 'slices'; readonly startsMs: Float64Array; readonly cells: SavedAccumulators }
  | {
      readonly type: 'sessions';
      readonly startsMs: Float64Array;
      readonly endsMs: Float64Array;
      readonly cells: SavedAccumulators;
    }
  | { readonly type: 'panes'; readonly panes: readonly SavedPane[]; readonly contents: SavedContents }
  | { readonly type: 'values'; readonly values: readonly { readonly state: unknown; readonly timers: SavedTimers }[] }
  | {
      readonly type: 'buffers';
      readonly buffers: readonly { readonly side: number; readonly times: number[]; readonly records: unknown[] }[];
    };

/** It shares objects with the operator, so it must be serialized before the operator goes on. */
export interface SavedState {
  /** By entry. */
  readonly keyIds: Int32Array;
  readonly entries: SavedEntries;
}

/** The indexes of the entries that an operator is to take, each with its key's new id. */
export type OwnEntries = Iterable<readonly [entry: number, keyId: number]>;
