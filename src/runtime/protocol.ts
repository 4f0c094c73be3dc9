import type { FileRange } from '../connectors/byte-input.js';
import { RECORD, TIME } from '../data/batch.js';
import type { FrameLayout } from '../data/frame.js';
import type { Key } from '../data/keys.js';
import type { RecordLimits } from '../data/limits.js';
import type { ColumnMarks, Dialect } from '../formats/dialect.js';
import type { MessageSetup } from '../formats/messages/unpacker.js';
import type { Notice } from '../notices.js';
import { layoutOf } from '../plan/demand.js';
import type { SourceNode } from '../plan/plan.js';
import type { SourceLayout } from '../plan/topology.js';
import type { MarkKind } from '../time/marks.js';
import type { ChannelStatus } from '../time/watermark-barrier.js';
import type { MeshMemory } from '../transport/mesh.js';
import type { SplitPlace } from './checkpoint/checkpoint.js';
import type { PortablePlan } from './portable-plan.js';
import type { Samples } from './samples.js';

/*
 * What the coordinator and the workers say to each other over the rings. Workers are threads 0 to N − 1 of the mesh,
 * and the coordinator is thread N. Topics below 0 are fixed; the others name an input of a node:
 *
 *   to a source      a batch of pushed records, labelled with its split; it belongs to the next epoch announced
 *   to a receiver    a batch for one edge, or a combiner's rows, labelled with its epoch
 *   to an output     a batch of results, labelled with its epoch
 *   to any other     what the stage that this node starts has rejected, labelled with its epoch
 */
/** One of the messages below, as ./messages.ts encodes it. */
export const MESSAGE_TOPIC = -1;
/** The bytes for the scan request that follows. */
export const CHUNK_TOPIC = -2;
/** How far one of the sender's stages has come (./flow/progress.ts). */
export const PROGRESS_TOPIC = -3;
const MOST_INPUTS = 1 << 12;

export const topicOf = (node: number, input = 0): number => node * MOST_INPUTS + input;
export const nodeOfTopic = (topic: number): number => Math.floor(topic / MOST_INPUTS);
export const inputOfTopic = (topic: number): number => topic % MOST_INPUTS;

export const RECORDS_ONLY: FrameLayout = { numbers: [], keys: [], values: [RECORD] };
/** What an output gets. A sink may want each result's event time. */
export const TIMED_RECORDS: FrameLayout = { ...RECORDS_ONLY, numbers: [TIME] };

/** The columns of a pushed batch: all that the job needs if the host has picked them, and else the whole records. */
export function pushedLayout({ timing }: SourceNode, { demand, isProjected }: SourceLayout): FrameLayout {
  const layout = layoutOf(isProjected ? demand : { ...demand, columns: [], record: 'always' });
  // The column that the times were picked into need not travel twice.
  const hasPickedTimes = isProjected && typeof timing?.time === 'object';
  return hasPickedTimes ? { ...layout, numbers: layout.numbers.filter((index) => index !== TIME) } : layout;
}

/** A plan without functions of the user's travels as data. Any other is built again from its module. */
export type PlanRecipe =
  | { readonly plan: PortablePlan }
  | { readonly moduleUrl: string; readonly place: JobPlace; readonly params: unknown; readonly fingerprint: string };

/** A job's number among those that its module has defined. */
export interface JobNumber {
  readonly index: number;
  /**
   * A test runner that resets its modules evaluates one again, so the host may have counted a job several times, and a
   * worker only once. This is the number that the same line's job had the first time.
   */
  readonly firstIndex: number | undefined;
}

/** Where in its module a job is. */
export type JobPlace = JobNumber | 'default';

export const ERROR_POLICIES = ['fail', 'reject'] as const;
export type ErrorPolicy = (typeof ERROR_POLICIES)[number];

export interface WorkerSetup extends RecordLimits {
  readonly recipe: PlanRecipe;
  readonly mesh: MeshMemory;
  /** The memory of the run's `ShapeTable`. */
  readonly shapes: SharedArrayBuffer;
  /** The shared memories of the run's `WatermarkBoard`, `Roster` and `Credit`. */
  readonly board: SharedArrayBuffer;
  readonly roster: SharedArrayBuffer;
  readonly credit: SharedArrayBuffer;
  readonly parallelism: number;
  /** By the id of a source. A worker adds to its own copy when a source gains a split. */
  readonly splits: readonly { readonly name: string; readonly isLive: boolean; readonly isPlainFile: boolean }[][];
  readonly onError: ErrorPolicy;
  readonly timerLagMs: number;
  /** About how many records to keep for a report, between all workers. */
  readonly sampleSize: number;
  readonly checkpoints: CheckpointSetup | undefined;
}

export interface CheckpointSetup {
  readonly directory: string;
  /** For the names of the files that the worker writes there. */
  readonly filePrefix: string;
  /** The `Inheritance` of each node, serialized. The list is empty in a run that begins anew. */
  readonly inheritances: Uint8Array;
}

/** Something said to one channel of a generator, in the order of the input. */
export interface Signal {
  readonly node: number;
  readonly channel: number;
  readonly kind: MarkKind;
  readonly watermarkMs: number;
}

/** Asks a worker to decode a chunk and hold it. That has no effect on the job until the chunk is admitted. */
export interface ScanRequest {
  readonly type: 'scan';
  readonly chunk: number;
  readonly source: number;
  readonly split: number;
  readonly dialect: Dialect;
  readonly from: number;
  readonly to: number;
  readonly isLast: boolean;
  readonly file: FileRange | undefined;
  /** Set for Kafka's messages. `from` and `to` are then their offsets, and so is what a summary counts as bytes. */
  readonly messages: MessageSetup | undefined;
  /** Of the split so far. It is the latest only for a split that is scanned one chunk at a time. */
  readonly largestTimeBeforeMs: number;
}

export interface ScanSummary {
  readonly type: 'scanned';
  readonly chunk: number;
  /** Where its first line starts, unless it has none. */
  readonly start: number | undefined;
  readonly byteCount: number;
  readonly lineCount: number;
  readonly hasRecords: boolean;
  /** How many come before its first record, and the reason for the first. */
  readonly leadingRejections: { readonly count: number; readonly reason?: string | undefined };
  readonly hasFallenBack: boolean;
  readonly notices: readonly Notice[];
  /** The decimal marks that it has found for the columns whose marks the request left open. */
  readonly columnMarks: ColumnMarks;
  readonly largestTimeMs: number;
}

/** Gives a scanned chunk its place in its split, which only the summaries of all chunks before it could tell. */
export interface Admission {
  readonly chunk: number;
  /** Of a split that has several files: the one that the chunk is from, in which its lines are counted. */
  readonly fileName: string | undefined;
  readonly linesBefore: number;
  readonly largestTimeBeforeMs: number;
  /** The first part of its records' ordinals, for a live split. For a file that is the watermark that each record meets. */
  readonly arrival: number | undefined;
  /** The second part of a record's ordinal is this plus the record's offset in the chunk. */
  readonly base: number;
  readonly endsSplit: boolean;
}

/** A live split that a source has gained. Its index follows those that the source has. */
export interface AddedSplit {
  readonly source: number;
  readonly name: string;
}

/** One step of the input. A sparse one leaves out the workers that it has no work for (./flow/roster.ts). */
export interface Epoch {
  readonly type: 'epoch';
  readonly number: number;
  readonly isLast: boolean;
  /** Whether each worker is to save its state at the end. */
  readonly isCheckpoint: boolean;
  readonly clockMs: number;
  /** Whether the reading counts as a move of the clock, even if it equals the one before. */
  readonly isClockStep: boolean;
  /** Whether the job holds no window, record or timer, and gets no record in this epoch. */
  readonly isAtRest: boolean;
  /** A clock that stands still while the job is back-pressured. */
  readonly runningMs: number;
  /** By source and split: for how long it could have had a record and had none. */
  readonly quietMs: readonly (readonly number[] | undefined)[];
  /** Each has a channel from the start of this epoch. */
  readonly addedSplits: readonly AddedSplit[];
  readonly signals: readonly Signal[];
  readonly admissions: readonly Admission[];
  /** The records of files with an ordinal before this one are in this epoch, or were in an earlier one. */
  readonly frontier: readonly [number, number];
  /** By source of bytes: its watermark stays at or below this throughout the epoch. */
  readonly ceilingsMs: readonly number[];
  /** If it is sparse: the workers that the coordinator calls, in order. Only their sources count in it. */
  feeders: readonly number[] | undefined;
}

export interface NodeReport {
  watermarkMs: number;
  stateSize: number;
  /** The accumulators that this worker's combiner holds for it. */
  combinedSize: number;
  keyCount: number;
  /** Since the start, by input. */
  late: number[];
  /** The furthest behind the watermark that a record was, of those that were late or missed a window. */
  mostLateMs: number;
  /** How many late records were newer than the one before. */
  lateRises: number;
  /** Whether a record that was not late has come after one of its windows was forgotten. */
  hasMiss: boolean;
  /** Of the records that it puts out. */
  rejected: number;
  /** By input: the records that it has rejected because its function threw. */
  failed: number[];
  /** By input, when the coordinator needs them. */
  channels: ChannelStatus[][] | undefined;
}

/** Where the job stands in a chunk that it has been given but has not finished. Lines include a header's. */
export interface HeldPlace extends Omit<SplitPlace, 'byteCount' | 'hasEnded'> {
  readonly source: number;
  readonly split: number;
  /** The second part of the ordinal that a record there has. */
  readonly place: number;
}

/** One worker's part of a checkpoint. */
export interface Snapshot {
  /** The `NodeShare` of each node, serialized. */
  readonly shares: Uint8Array;
  readonly held: readonly HeldPlace[];
}

/** Ends a worker's part of an epoch. */
export interface Report {
  readonly type: 'report';
  readonly epoch: number;
  /** Input records since the start. */
  readonly read: number;
  readonly results: number;
  /** When the worker wants to hear the clock again, and the first reading that it must be called for. */
  readonly nextClockMs: number;
  readonly silentUntilMs: number;
  readonly busyMs: number;
  /** What each of the last written records took on it, from its arrival to the first edge. NaN if it got none. */
  readonly recordMs: number;
  readonly ringFill: number;
  /** With the last epoch and with each checkpoint, if any were asked for. */
  readonly samples: Samples | undefined;
  readonly snapshot: Snapshot | undefined;
  /** By node, for those with anything to tell. */
  readonly nodes: readonly (NodeReport | undefined)[];
}

/** The first key of some type that a worker has sent to one side of an operator that has two. */
export interface KeyTypeSighting {
  readonly type: 'key-type';
  readonly epoch: number;
  readonly node: number;
  readonly input: number;
  readonly keyType: string;
  readonly key: Key;
}

export type ToWorker = Epoch | ScanRequest | { readonly type: 'discard'; readonly chunk: number };
export type ToCoordinator =
  Report | ScanSummary | KeyTypeSighting | { readonly type: 'notice'; readonly notice: Notice };
