/* A worker's part in taking a checkpoint. */

import { assert } from '../../errors.js';
import { type NodeShare, splitIdsOf } from '../checkpoint/checkpoint.js';
import { serializeState } from '../checkpoint/cloning.js';
import { PieceWriter } from '../checkpoint/pieces.js';
import type { WorkerContext } from './context.js';
import type { Stage } from './stage.js';

/** The channels whose marks leave a node. Those of a generator on each worker are new at any other parallelism. */
export function channelIdsOf({ plan, splits, parallelism }: WorkerContext, origin: number): string[] {
  const { kind } = plan.nodes[origin];
  if (kind === 'source') return splitIdsOf(splits[origin]);
  return kind === 'watermarks'
    ? Array.from({ length: parallelism }, (_, worker) => `${worker} of ${parallelism}`)
    : [''];
}

/** Writes the state by key to a file of this worker's own, and returns the rest: a `NodeShare` for each node. */
export function saveWorker(
  { plan, checkpoints, worker }: WorkerContext,
  stages: readonly Stage[],
  epoch: number,
): Uint8Array {
  assert(checkpoints, 'only a run with a folder takes checkpoints');
  const shares = plan.nodes.map((): NodeShare => ({}));
  const pieces = new PieceWriter(checkpoints.directory, `${checkpoints.filePrefix}${epoch}-worker-${worker}`);
  try {
    for (const stage of stages) stage.save((node) => shares[node], pieces);
  } finally {
    pieces.close();
  }
  return serializeState(shares, "a watermark generator's state");
}
