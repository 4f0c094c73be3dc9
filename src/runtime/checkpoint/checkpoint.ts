/*
 * What a checkpoint's manifest holds. Users keep checkpoints from one release to the next, so a change to these types, or
 * to any that they name, needs a new FORMAT_VERSION and a migration like ./format-1/migration.ts.
 */

import { withoutBrokers } from '../../connectors/kafka/address.js';
import type { ColumnMarks } from '../../formats/dialect.js';
import type { AggregatePast, SavedEntries } from '../../operators/saved-state.js';
import type { SavedChannel } from '../../time/channel.js';
import type { ChannelView } from '../../time/watermark-barrier.js';
import type { Outline } from './outline.js';
import type { Extent } from './pieces.js';

export const FORMAT_VERSION = 2;

/** All of a run's state at the end of one epoch. What may be large lies in other files, which this points into. */
export interface Checkpoint {
  /** By the system's clock. */
  readonly takenAtMs: number;
  /** 1 for a run that began anew, and one more for each that has gone on from a checkpoint. */
  readonly run: number;
  readonly job: Outline;
  /** By node. */
  readonly nodes: readonly NodeState[];
  readonly splits: readonly SavedSplit[];
  readonly counts: SavedCounts;
  /** By the names that the host has for them. */
  readonly files: Readonly<Record<string, SavedFile>>;
  /** Of the outputs that have been read in committed batches. */
  readonly results: readonly SavedResults[];
}

/** As in `Stats`. */
export interface SavedCounts {
  readonly read: number;
  readonly late: number;
  readonly rejected: number;
  readonly results: number;
  readonly rejectedDerived: number;
}

/** How far an output file had been written. */
export interface SavedFile {
  readonly lengthBytes: number;
  /** Of the last bytes up to there, so that another file is not taken for it. */
  readonly tailHash: string;
  /** Such as `csv`. Format 1 does not have it. */
  readonly format?: string | undefined;
}

/** Results that follow each other. Each piece has some of them, with their event times. */
export interface ResultsExtent extends Extent {
  /** How many of the output's results come before them, and how many up to their end. */
  readonly from: number;
  readonly to: number;
}

export interface SavedResults {
  /** The output's name, or null for the rejected records. */
  readonly output: string | null;
  /** How many results it has had in committed batches. */
  readonly count: number;
  /** The last of those, which its reader may not have stored yet. */
  readonly pending: readonly ResultsExtent[];
}

/** How far a split has been read. Bytes and lines count from the end of a header; written records count as lines. */
export interface SplitPlace {
  readonly byteCount: number;
  readonly lineCount: number;
  readonly largestTimeMs: number;
  readonly hasEnded: boolean;
}

export interface SavedSplit extends SplitPlace {
  readonly source: number;
  readonly name: string;
  readonly quietMs: number;
  /** Of a file: changes when its content does. Of a partition: its topic's id. */
  readonly stamp?: string | undefined;
  /** Of a live split: the host's own value, or where a connector goes on. */
  readonly position?: unknown;
  /** Of a partition that is read only up to where it once ended. */
  readonly endPosition?: number | undefined;
  readonly hasRecords?: boolean;
  /** Of a table whose first records did not show its decimal mark. */
  readonly columnMarks?: ColumnMarks;
  /** Of a pushed split: the worker whose turn it is. */
  readonly turn?: number;
}

/** What a worker saves of a node. */
export interface NodeShare {
  /** By the channel's id. */
  generators?: Map<string, SavedChannel> | undefined;
  barriers?: SavedWatermarks | undefined;
  /** By input: the worker that is dealt the next record. */
  turns?: number[] | undefined;
  keyed?: KeyedState | undefined;
  /** What an operator has made of a broadcast stream, serialized. */
  broadcast?: Uint8Array | undefined;
}

/** The shares of all workers, and what the coordinator knows besides. */
export interface NodeState extends NodeShare {
  readonly history?: OperatorHistory | undefined;
}

/** What one worker has written of one operator. Each piece is a `KeyedPiece`. */
export interface KeyedExtent extends Extent {
  /** For each piece two numbers: its key group, and its length with its header. */
  readonly pieces: Float64Array;
}

/** Where an operator's state is. */
export interface KeyedState {
  readonly extents: readonly KeyedExtent[];
  readonly keyCount: number;
  /** Of its last entry other than a gap's, unless it has none. */
  readonly type: SavedEntries['type'] | undefined;
}

/** What earlier runs of a job have left an operator with. */
export interface OperatorHistory {
  readonly lateCount: number;
  /** As in `OperatorPast`, when the run began. */
  readonly forgottenUpToMs: number;
  /** By aggregate. */
  readonly addedInRuns: readonly AggregatePast['addedInRun'][];
}

/** The same on every worker. */
export interface SavedWatermarks {
  readonly watermarkMs: number;
  readonly inputs: readonly { readonly watermarkMs: number; readonly channels: Map<string, ChannelView> }[];
  /** Where each input has a barrier of its own: the channels that those are. */
  readonly top: readonly ChannelView[] | undefined;
}

/** Gives the place where a node's state is to be put. */
export type Saver = (node: number) => NodeShare;

/** Everything that the checkpoint has outside its manifest. */
export function extentsOf({ nodes, results }: Pick<Checkpoint, 'nodes' | 'results'>): Extent[] {
  return [...nodes.flatMap(({ keyed }) => keyed?.extents ?? []), ...results.flatMap(({ pending }) => pending)];
}

export function hasFinished({ splits }: Checkpoint): boolean {
  return splits.every(({ hasEnded }) => hasEnded);
}

/** What tells splits apart from one run to the next: their names, numbered in case one is read twice. */
export function splitIdsOf(splits: readonly { readonly name: string }[]): string[] {
  const counts = new Map<string, number>();
  return splits.map((split) => {
    const name = withoutBrokers(split.name);
    const count = counts.get(name) ?? 0;
    counts.set(name, count + 1);
    return `${count} ${name}`;
  });
}
