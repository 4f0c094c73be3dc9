/* A worker's part in taking a checkpoint. */

import { assert } from '../../errors.js';
import type { NodeShare } from '../checkpoint/checkpoint.js';
import type { Writing } from '../checkpoint/key-groups.js';
import { PieceWriter } from '../checkpoint/pieces.js';
import { serializeState } from '../checkpoint/values/writer.js';
import type { Snapshot } from '../protocol.js';
import type { WorkerContext } from './context.js';
import { ByteStage } from './sources/byte-stage.js';
import type { Stage } from './stage.js';

/** Writes the state by key to a file of this worker's own, and returns the rest. No stage may go on meanwhile. */
export function* saveWorker(
  { plan, checkpoints, worker }: WorkerContext,
  stages: readonly Stage[],
  epoch: number,
): Writing<Snapshot> {
  assert(checkpoints, 'only a run with a folder takes checkpoints');
  const shares = plan.nodes.map((): NodeShare => ({}));
  const pieces = new PieceWriter(checkpoints.directory, `${checkpoints.filePrefix}${epoch}-worker-${worker}`);
  try {
    for (const stage of stages) {
      stage.save((node) => shares[node]);
      if (stage.writeState) shares[stage.id].keyed = yield* stage.writeState(pieces);
    }
  } finally {
    pieces.close();
  }
  return {
    shares: serializeState(shares, "a watermark generator's state"),
    held: stages.flatMap((stage) => (stage instanceof ByteStage ? stage.heldPlaces : [])),
  };
}
