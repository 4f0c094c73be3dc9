/*
 * What operators keep in a checkpoint, so a change to a type here needs a new format version, unless it adds a field
 * that earlier versions can do without. State is a list of entries
 * that each belong to one key, which lets it be cut into pieces and dealt out again to any number of workers. Every array
 * has an item for each entry, unless its comment says otherwise.
 */

import { START_OF_TIME } from '../time/marks.js';
import type { TimeDomain } from './timers/time-domain.js';

/** One aggregate's state: its number lanes, of which a mean has two and `firing` none, or its objects. */
export type SavedAggregate =
  | { readonly numbers: readonly Float64Array[]; readonly sumParts?: SumParts }
  | { readonly objects: readonly unknown[] };

/**
 * What the sums in an aggregate's first lane were rounded from: see ../kernels/assembly/sums.ts. It is left out where they are
 * whole and exact, and older checkpoints never have it.
 */
export interface SumParts {
  readonly wholes: Float64Array;
  readonly rests: Float64Array;
  readonly errors: Float64Array;
}

export interface SavedAccumulators {
  /** By aggregate. */
  readonly aggregates: readonly SavedAggregate[];
  /** Above the number of every record that the objects hold. */
  readonly arrivals: number;
  /** The earliest run that added a record. NaN, or no array, stands for the run that saved them. */
  readonly firstRuns: Float64Array | undefined;
}

/** A record that waits for an evictor. */
export interface SavedElement {
  readonly arrival: number;
  readonly timeMs: number;
  /** By aggregate: what it reads of the record. */
  readonly inputs: readonly unknown[];
  /** The run that took the record, unless that is the run that saved it. */
  readonly run: number | undefined;
}

/** For each timer two numbers: its entry and its time. */
export interface SavedTimers {
  readonly event: Float64Array;
  readonly processing: Float64Array;
}

/** For each pane that holds records. */
export type SavedContents = SavedAccumulators | readonly (readonly SavedElement[])[];

export interface SavedSlices {
  readonly type: 'slices';
  /** Those of one key are in the order of time. */
  readonly startsMs: Float64Array;
  readonly accumulators: SavedAccumulators;
}

export interface SavedSessions {
  readonly type: 'sessions';
  readonly startsMs: Float64Array;
  readonly endsMs: Float64Array;
  readonly accumulators: SavedAccumulators;
}

export interface SavedPanes {
  readonly type: 'panes';
  readonly startsMs: Float64Array;
  readonly endsMs: Float64Array;
  readonly expiriesMs: Float64Array;
  /** The triggers' own values. */
  readonly states: readonly unknown[];
  readonly timers: SavedTimers;
  /** A pane's index among the contents, or −1 if it holds no record. */
  readonly contentIndexes: Int32Array;
  readonly contents: SavedContents;
}

export interface SavedValues {
  readonly type: 'values';
  readonly states: readonly unknown[];
  readonly timers: SavedTimers;
  /** With a time to live: when each state was last used, in that kind of time. */
  readonly lastUses?: { readonly domain: TimeDomain; readonly timesMs: Float64Array } | undefined;
}

/** The records that wait in an interval join. */
export interface SavedRecords {
  readonly type: 'records';
  readonly sides: Int32Array;
  readonly timesMs: Float64Array;
  readonly records: readonly unknown[];
  /** Of an outer join: whether the record is to go out by itself unless it finds a match. It is left out if none is. */
  readonly areUnmatched?: readonly boolean[] | undefined;
}

/** Rows of a `RowStore`. */
export interface SavedRows {
  readonly timesMs: Float64Array;
  /** By input of the store, and then by entry. An input that reads no column has an empty list. */
  readonly inputs: readonly (readonly unknown[])[];
}

/** The records that wait for the watermark to reach their times. Those of one key group are in the order of arrival. */
export interface SavedWaiting {
  readonly type: 'waiting';
  readonly sides: Int32Array;
  readonly rows: SavedRows;
}

/** The records that later ones depend on: a table's versions, a rolling aggregate's span, or just the times of kept records. */
export interface SavedKept {
  readonly type: 'kept';
  /** Those of one key are in the order of time. */
  readonly rows: SavedRows;
}

/** The running aggregates of keys. */
export interface SavedTotals {
  readonly type: 'totals';
  readonly accumulators: SavedAccumulators;
}

/** The ends of the first and the last window that each key has had a result for, where empty windows are filled in. */
export interface SavedGaps {
  readonly type: 'gaps';
  readonly firstEndsMs: Float64Array;
  readonly lastEndsMs: Float64Array;
}

/** The latest result of each key and window, in a ranking that may go out again. */
export interface SavedRanked {
  readonly type: 'ranked';
  readonly results: readonly unknown[];
}

export type SavedEntries =
  | SavedSlices
  | SavedSessions
  | SavedPanes
  | SavedValues
  | SavedRecords
  | SavedWaiting
  | SavedKept
  | SavedTotals
  | SavedGaps
  | SavedRanked;

/** Entries are dealt to their key groups about this many at a time. Neighbours lie together in memory, and so stay cached. */
export const LISTED_ENTRIES = 1 << 15;

/** Some of an operator's entries, which it puts together only as they are asked for. It is valid until the next listing. */
export interface StateListing {
  readonly keyIds: Int32Array;
  /** The entries with these indexes. They share objects with the operator. */
  select(indexes: Int32Array): SavedEntries;
}

/** The same entries, in listings of the usual size. */
export function* inParts({ keyIds, select }: StateListing): Iterable<StateListing> {
  for (let first = 0; first < keyIds.length; first += LISTED_ENTRIES)
    yield {
      keyIds: keyIds.subarray(first, first + LISTED_ENTRIES),
      select: (indexes) => select(indexes.map((index) => first + index)),
    };
}

/** Where one of a window's aggregates comes from. */
export interface AggregatePast {
  /** Its index among the saved aggregates, unless it is new. */
  readonly savedIndex: number | undefined;
  /** The run that added it to open windows, or 0. It lacks the records of earlier runs. */
  readonly addedInRun: number;
}

/** What an operator must know of the checkpoint that it goes on from. Runs are counted from 1, along their checkpoints. */
export interface OperatorPast {
  /** The run that took the checkpoint. */
  readonly run: number;
  readonly watermarkMs: number;
  /** The windows that end by this time are forgotten, whatever the allowed lateness is now. */
  readonly forgottenUpToMs: number;
  /** Whether windows were saved one by one. Those cannot be cut into slices again. */
  readonly hasPanes: boolean;
  /** By aggregate. It is empty if nothing was saved. */
  readonly aggregates: readonly AggregatePast[];
}

export const NO_PAST: OperatorPast = {
  run: 0,
  watermarkMs: START_OF_TIME,
  forgottenUpToMs: START_OF_TIME,
  hasPanes: false,
  aggregates: [],
};
