import type { Pending } from '../operators/operator.js';
import type { ChannelView } from '../time/watermark-barrier.js';

export interface NodeView {
  /** For a receiver: the watermark that it has, and its channels by input. */
  watermarkMs?: number;
  channels?: ChannelView[][];
  readonly pending: Pending[];
  /** For a watermarks node: this worker's generator. */
  generator?: { readonly recordCount: number; readonly quietMs: number };
}

/** What a worker tells when it is asked, by node. */
export type Inspection = (NodeView | undefined)[];

/** Gives the view of a node, for a stage to fill in. */
export type Inspector = (node: number) => NodeView;

/** Where something happened: the epoch, and the root of its ordinal there. */
export type Place = readonly [epoch: number, first: number, second: number];

export interface RecordSample {
  readonly place: Place;
  readonly timeMs: number;
  readonly key: string;
}

export interface ArrivalSample extends RecordSample {
  /** The node with the generator that saw it, which of its channels did, and about where that was afterwards. */
  readonly node: number;
  readonly channel: number;
  readonly watermarkMs: number;
}

export interface FiringSample {
  readonly place: Place;
  readonly start: number;
  readonly end: number;
}

/** An even selection of what one worker has seen. */
export interface Samples {
  readonly arrivals: readonly ArrivalSample[];
  /** How many records each of those stands for. */
  readonly arrivalStride: number;
  readonly late: readonly RecordSample[];
  readonly firings: readonly FiringSample[];
}
