/* What the workers collect for a report, and send with their last epoch. */

import type { Plan } from '../plan/plan.js';
import { sourceLayoutOf } from '../plan/topology.js';

/** How many of the keys with the most late records a report names. */
export const MOST_LATE_KEYS = 10;

/** Where something happened: the epoch, and the root of its ordinal there. */
export type Place = readonly [epoch: number, first: number, second: number];

/** A node with a generator, and which of its channels. Records that an operator has made have that node and 0. */
export interface ChannelRef {
  readonly node: number;
  readonly channel: number;
}

export interface RecordSample extends ChannelRef {
  readonly place: Place;
  readonly timeMs: number;
  readonly key: string;
  /** How far it is behind the largest time before it on its channel, or 0 if it is not. */
  readonly lagMs: number;
}

export interface ArrivalSample extends RecordSample {
  /** About where its channel's watermark was afterwards. */
  readonly watermarkMs: number;
}

export interface FiringSample {
  readonly place: Place;
  readonly start: number;
  readonly end: number;
}

export interface ChannelCounts extends ChannelRef {
  recordCount: number;
  lateCount: number;
  /** Of its late records. */
  mostLagMs: number;
}

/** The late records that one key had at the operator `node`. */
export interface LateKey {
  readonly node: number;
  readonly key: string;
  readonly count: number;
  readonly mostLagMs: number;
  /** If not, its first late records may have gone uncounted. */
  readonly isExact: boolean;
}

/** What one worker has seen. */
export interface Samples {
  /** An even selection, and how many records each of those stands for. */
  readonly arrivals: readonly ArrivalSample[];
  readonly arrivalStride: number;
  /** From between each two of the arrivals, the record that lagged most. */
  readonly laggards: readonly RecordSample[];
  /** An even selection too, with those that lagged most. */
  readonly late: readonly RecordSample[];
  readonly firings: readonly FiringSample[];
  /** These count every record. */
  readonly channels: readonly ChannelCounts[];
  /** The first few of the `lateKeyCount` keys that have been counted. */
  readonly lateKeys: readonly LateKey[];
  readonly lateKeyCount: number;
  readonly hasCountedAllKeys: boolean;
}

/** The most late records first. Only keys that a report shows alike are equal, so the parallelism decides nothing. */
export function compareLateKeys(left: LateKey, right: LateKey): number {
  const byText = left.key === right.key ? 0 : left.key < right.key ? -1 : 1;
  const byExactness = Number(right.isExact) - Number(left.isExact);
  return (
    right.count - left.count || byText || left.node - right.node || right.mostLagMs - left.mostLagMs || byExactness
  );
}

/**
 * Whether the node's channels are sampled. Those that make no watermarks are too, so that a report can show the lags of an
 * input that is all there, unless a later node may make the watermarks for the same records.
 */
export function isSampled(plan: Plan, id: number): boolean {
  const node = plan.nodes[id];
  if (!('timing' in node && node.timing)) return false;
  if (node.timing.channel.generator.type !== 'none') return true;
  const hasTimes = node.kind === 'watermarks' || node.timing.time !== 'kept';
  return hasTimes && !plan.nodes.slice(id + 1).some(({ kind }) => kind === 'watermarks');
}

/**
 * Whether the worker that gets a record of the node knows the largest time before it. It does if it sees all of the
 * channel. For a source of bytes the coordinator tells it, but that time may be one that the guard has since rejected.
 */
export function hasExactLags(plan: Plan, id: number, parallelism: number): boolean {
  const node = plan.nodes[id];
  if (node.kind !== 'source' || parallelism === 1) return true;
  if (sourceLayoutOf(plan, id, node).dealing.type === 'split') return true;
  return node.origin.type === 'bytes' && node.timing?.maxAheadMs === undefined;
}
