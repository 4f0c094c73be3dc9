import { withoutBrokers } from '../../connectors/kafka/address.js';
import type { KeyColumn } from '../../data/key-column.js';
import type { SavedEntries } from '../../operators/saved-state.js';
import type { SavedChannel } from '../../time/channel.js';
import type { ChannelView } from '../../time/watermark-barrier.js';

/*
 * What a checkpoint holds. Users keep checkpoints from one release to the next, so a change to these types, or to any
 * that they name, needs a new FORMAT_VERSION and a migration in encoding.ts.
 */
export const FORMAT_VERSION = 1;

/** All of a run's state at the end of one epoch. */
export interface Checkpoint {
  /** By node: what must be the same in a job that goes on from here. */
  readonly job: readonly string[];
  readonly splits: readonly SavedSplit[];
  readonly rejectedOnWrite: number;
  /** A serialized `WorkerState` for each. */
  readonly workers: readonly Uint8Array[];
  /** By the names that the host has for them. */
  readonly files: Readonly<Record<string, SavedFile>>;
}

/** How far an output file had been written. */
export interface SavedFile {
  readonly lengthBytes: number;
  /** Of the last bytes up to there, so that another file is not taken for it. */
  readonly tailHash: string;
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
  readonly hasRecords?: boolean;
  /** Of a pushed split: the worker whose turn it is. */
  readonly turn?: number;
}

export interface WorkerState {
  readonly read: number;
  readonly results: number;
  readonly nodes: (NodeState | undefined)[];
}

export interface NodeState {
  counts?: { readonly late: number[]; readonly failed: number[]; readonly rejected: number };
  /** By the channel's id. */
  generators?: Map<string, SavedChannel>;
  barriers?: SavedWatermarks;
  /** By input: the worker whose turn it is. */
  turns?: number[];
  /** There is a key for each entry. */
  operator?: { readonly keys: KeyColumn; readonly entries: SavedEntries };
}

/** The same on every worker. */
export interface SavedWatermarks {
  readonly watermarkMs: number;
  readonly inputs: readonly { readonly watermarkMs: number; readonly channels: Map<string, ChannelView> }[];
  /** Where each input has a barrier of its own: the channels that those are. */
  readonly top: readonly ChannelView[] | undefined;
}

/** Gives the place where a node's state is to be put. */
export type Saver = (node: number) => NodeState;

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
