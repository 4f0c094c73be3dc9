/* What a worker tells of its operators when a run is asked to explain itself. */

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
