import type { DeduplicationSpec } from '../operators/deduplicate.js';
import type { AsOfSpec } from '../operators/joins/as-of-join.js';
import type { JoinSpec } from '../operators/joins/interval-join.js';
import type { OverSpec } from '../operators/over/over.js';
import type { ProcessSpec } from '../operators/process.js';
import type { RankingSpec } from '../operators/ranking/ranker.js';
import type { ShortlistSpec } from '../operators/ranking/shortlist.js';
import type { WindowSpec } from '../operators/windows/spec.js';
import type { AlignmentSpec, ChannelSpec } from '../time/strategy.js';
import type { Column, UserFunction } from './columns.js';
import type { HostOnly, KafkaReadOptions } from './kafka-options.js';

/** A job as data. Nodes come after the nodes that they read from, and a node's id is its index. */
export interface Plan {
  readonly nodes: readonly PlanNode[];
  readonly resources: readonly ResourceSpec[];
}

/** Which of a run's workers this is, counted from 0. */
export type WorkerInfo = {
  readonly worker: number;
  readonly parallelism: number;
};

/** Something that each worker opens before its first record, and closes after its last. */
export interface ResourceSpec {
  open(worker: WorkerInfo): Promise<void>;
  close(): Promise<void>;
}

/** One of a node's outgoing streams. */
export interface Port {
  readonly node: number;
  readonly name: string;
}

/** Which worker each record goes to. */
export type Routing =
  | { readonly type: 'key'; readonly key: Column }
  /** It stays where it is. */
  | { readonly type: 'forward' }
  /** All to the first worker. */
  | { readonly type: 'gather' }
  /** Each to every worker. */
  | { readonly type: 'broadcast' }
  /** To each in turn, which is repeatable only after a gather. */
  | { readonly type: 'deal' };

/** A way between stages. Records cross it as frames, even when they stay on their worker. */
export interface Edge {
  readonly from: Port;
  readonly routing: Routing;
  /** Set if the receiver's watermark does not wait for this edge. Only a last edge, behind others, can have it. */
  readonly isUntimed?: boolean | undefined;
}

export const INPUT_FORMATS = ['csv', 'jsonl', 'json', 'access-log', 'lines'] as const;
export type InputFormat = (typeof INPUT_FORMATS)[number];

export const DECIMAL_MARKS = ['.', ','] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

/** How to read bytes as records. Whatever is left out is found from the name and the content. */
export interface ReadOptions {
  readonly format?: InputFormat | undefined;
  /** Any name that `TextDecoder` knows. By default UTF-8, UTF-16 where that shows, and else Windows-1252. */
  readonly encoding?: string | undefined;
  /** The one character between a table's cells. */
  readonly separator?: string | undefined;
  /** With `false`, a quote in a table is an ordinary character. */
  readonly quotes?: boolean | undefined;
  /** For the format `lines`, which it implies: a regular expression whose named groups are the fields of each line. */
  readonly pattern?: RegExp | string | undefined;
  /** A table's decimal mark. The other one may then separate thousands. */
  readonly decimal?: DecimalMark | undefined;
  /** Names for the columns of a table that has no header row. */
  readonly columns?: readonly string[] | undefined;
  /** Columns of a table that records have as numbers: null where empty, and a bigint beyond 2^53. All others are text. */
  readonly numbers?: readonly string[] | undefined;
  /** Goes on reading as files grow, rotate and appear in a folder. The source then never ends by itself. */
  readonly follow?: boolean | undefined;
}

export type Origin =
  /** With `dealsInTurn` the coordinator itself does the rebalance that follows the source. */
  | {
      readonly type: 'pushed';
      readonly splits: readonly string[];
      readonly dealsInTurn: boolean;
      readonly hasReader: boolean;
    }
  /** Every record must fill the `checked` columns, whether or not anything reads them. */
  | {
      readonly type: 'bytes';
      readonly locations: readonly string[];
      readonly options: ReadOptions;
      readonly checked: readonly Column[];
      /** Set if a topic is among the locations. The options are no part of the job's identity. */
      readonly kafka?: HostOnly<KafkaReadOptions> | undefined;
    };

/** Where event times come from, and how watermarks are made of them. */
export interface Timing {
  /** Without a column, each record keeps the time that it has. */
  readonly time: Column | 'kept' | 'clock';
  readonly channel: ChannelSpec;
  readonly alignment?: AlignmentSpec | undefined;
  /** A record further ahead of the clock than this is rejected. */
  readonly maxAheadMs?: number | undefined;
  /** So is one that jumps further than this beyond the records around it. */
  readonly maxJumpMs?: number | undefined;
}

export interface SourceNode {
  readonly kind: 'source';
  readonly name: string;
  readonly origin: Origin;
  readonly timing: Timing | undefined;
}

export interface FunctionNode {
  readonly kind: 'map' | 'filter' | 'flatMap';
  readonly input: Port;
  readonly apply: UserFunction;
  /** If set, the function is given `{ key, record }`, with the key read as any operator's is. */
  readonly key?: Column;
}

/** A generator on each worker. */
export interface WatermarksNode {
  readonly kind: 'watermarks';
  readonly input: Port;
  readonly timing: Timing;
}

export type TextFormat =
  | { readonly type: 'print'; readonly label: string | undefined }
  | { readonly type: 'jsonl' }
  | { readonly type: 'csv'; readonly columns: readonly string[] };

/** Turns records into runs of encoded lines. */
export interface TextNode {
  readonly kind: 'text';
  readonly input: Port;
  readonly format: TextFormat;
}

/** Drops the results of a window that cannot be among its best, before they cross the edge to a ranking. */
export interface ShortlistNode {
  readonly kind: 'shortlist';
  readonly input: Port;
  readonly spec: ShortlistSpec;
}

/** Puts what arrives by its edges in order, under one watermark. */
export interface MergeNode {
  readonly kind: 'merge';
  readonly edges: readonly Edge[];
}

/** Calls a function that returns a promise, and puts the results back in order. */
export interface AsyncNode {
  readonly kind: 'mapAsync';
  readonly edges: readonly Edge[];
  readonly apply: UserFunction;
  /** The most calls under way on one worker. */
  readonly concurrency: number;
  readonly timeoutMs: number;
}

/** An operator with state by key. */
interface Stateful {
  readonly edges: readonly Edge[];
  /** The user's own, by which its state is found in a checkpoint. */
  readonly name?: string | undefined;
}

export interface WindowNode extends Stateful {
  readonly kind: 'window';
  readonly spec: WindowSpec;
  /** What the aggregates read. */
  readonly columns: readonly Column[];
}

export interface ProcessNode extends Stateful {
  readonly kind: 'process';
  readonly spec: ProcessSpec;
}

export interface JoinNode extends Stateful {
  readonly kind: 'join';
  readonly spec: JoinSpec;
}

export interface AsOfJoinNode extends Stateful {
  readonly kind: 'asOfJoin';
  readonly spec: AsOfSpec;
}

export interface DeduplicationNode extends Stateful {
  readonly kind: 'deduplicate' | 'inTimeOrder';
  readonly spec: DeduplicationSpec;
}

export interface OverNode extends Stateful {
  readonly kind: 'over';
  readonly spec: OverSpec;
  /** What the aggregates read. */
  readonly columns: readonly Column[];
}

export interface RankingNode extends Stateful {
  readonly kind: 'top';
  readonly spec: RankingSpec;
}

export interface OutputNode {
  readonly kind: 'output';
  /** Whether the run itself copies it to standard output. */
  readonly isPrinted?: boolean;
  readonly name: string;
  readonly input: Port;
}

export type KeyedNode = WindowNode | ProcessNode | JoinNode | AsOfJoinNode | DeduplicationNode | OverNode | RankingNode;
/** The nodes that read from edges. Each starts a stage, as each source does. */
export type ReceivingNode = MergeNode | AsyncNode | KeyedNode;
export type PlanNode =
  SourceNode | FunctionNode | WatermarksNode | TextNode | ShortlistNode | ReceivingNode | OutputNode;

/** The port on which a node with a generator tells what each record did to it. */
export const TRACE_PORT = 'trace';

export function isFunctionNode(node: PlanNode): node is FunctionNode {
  return node.kind === 'map' || node.kind === 'filter' || node.kind === 'flatMap';
}

export const KEYED_KINDS: readonly PlanNode['kind'][] = [
  'window',
  'process',
  'join',
  'asOfJoin',
  'deduplicate',
  'inTimeOrder',
  'over',
  'top',
] satisfies KeyedNode['kind'][];

export function isKeyed(node: PlanNode): node is KeyedNode {
  return KEYED_KINDS.includes(node.kind);
}

/** The edges whose watermarks the receiver waits for. Each has the index that it has among all. */
export function timedEdgesOf({ edges }: ReceivingNode): Edge[] {
  return edges.filter(({ isUntimed }) => !isUntimed);
}

export function inputsOf(node: PlanNode): Port[] {
  if (node.kind === 'source') return [];
  return 'edges' in node ? node.edges.map(({ from }) => from) : [node.input];
}

/** How messages and statistics refer to a node: by its name if it has one, and else by kind and count, as in "map 2". */
export function labelOf(plan: Plan, id: number): string {
  const node = plan.nodes[id];
  if ('name' in node && node.name !== undefined) return node.name;
  const sameKind = plan.nodes.filter(({ kind }) => kind === node.kind);
  return sameKind.length === 1 ? node.kind : `${node.kind} ${sameKind.indexOf(node) + 1}`;
}

/** Equal for two builds of the same job. Functions count only by being there. */
export function fingerprintOf(plan: Plan): string {
  return JSON.stringify(plan, (_name, value) => (typeof value === 'function' ? 'function' : value));
}

export function hasFunctions(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return typeof value === 'function';
  return Object.values(value).some(hasFunctions);
}
