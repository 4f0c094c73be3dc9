/* What a checkpoint of format 1 holds. It is one file, whose body `v8.serialize` wrote. */

import type { KeyColumn } from '../../../data/key-column.js';
import type { Checkpoint, NodeShare } from '../checkpoint.js';

export interface OldCheckpoint extends Pick<Checkpoint, 'splits' | 'files'> {
  /** Each node of the plan as JSON, with the word "function" in place of each function. */
  readonly job: readonly string[];
  readonly rejectedOnWrite: number;
  /** A serialized `OldWorker` for each. */
  readonly workers: readonly Uint8Array[];
}

export interface OldWorker {
  readonly read: number;
  readonly results: number;
  readonly nodes: readonly (OldNode | undefined)[];
}

export interface OldNode extends Omit<NodeShare, 'keyed'> {
  readonly counts?: { readonly late: number[]; readonly failed: number[]; readonly rejected: number };
  /** There is a key for each entry. */
  readonly operator?: { readonly keys: KeyColumn; readonly entries: OldEntries };
}

/** By lane, and then by entry. Among the objects, those of the built-in aggregates come before the user's own. */
export interface OldAccumulators {
  readonly numbers: readonly Float64Array[];
  readonly objects: readonly (readonly unknown[])[];
  readonly arrivals: number;
}

/** Its inputs are by the indexes of the plan's columns. */
export interface OldElement {
  readonly arrival: number;
  readonly numbers: readonly number[];
  readonly values: readonly unknown[];
}

export interface OldTimers {
  readonly event: readonly number[];
  readonly processing: readonly number[];
}

export interface OldPanes {
  readonly type: 'panes';
  readonly panes: readonly {
    readonly startMs: number;
    readonly endMs: number;
    readonly state: unknown;
    readonly timers: OldTimers;
    /** Its index among the contents, unless it is empty. */
    readonly contents: number | undefined;
  }[];
  readonly contents: OldAccumulators | readonly (readonly OldElement[])[];
}

/** An entry is all the records of one key and side. */
export interface OldBuffers {
  readonly type: 'buffers';
  readonly buffers: readonly { readonly side: number; readonly times: number[]; readonly records: unknown[] }[];
}

export type OldEntries =
  | { readonly type: 'slices'; readonly startsMs: Float64Array; readonly cells: OldAccumulators }
  | {
      readonly type: 'sessions';
      readonly startsMs: Float64Array;
      readonly endsMs: Float64Array;
      readonly cells: OldAccumulators;
    }
  | OldPanes
  | { readonly type: 'values'; readonly values: readonly { readonly state: unknown; readonly timers: OldTimers }[] }
  | OldBuffers;
