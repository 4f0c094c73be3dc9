import { type Batch, firstKeyAt, TIME } from '../../../data/batch.js';
import type { Key } from '../../../data/keys.js';
import type { Channel } from '../../../time/channel.js';
import { ownerOf } from '../../routing.js';
import type { WorkerContext } from '../context.js';

/** What one record did to its generator. */
export interface TraceLine {
  /** The worker that has the generator or, for a generator on a source, the one that owns the key. */
  readonly worker: number;
  readonly key: Key | undefined;
  readonly time: number;
  readonly largestTime: number;
  readonly watermark: number;
}

/** Call when the channel, which belongs to `node`, has just seen the row. */
export function traceLineOf(
  context: WorkerContext,
  node: number,
  batch: Batch,
  row: number,
  channel: Channel,
): TraceLine {
  const { plan, worker, parallelism } = context;
  const key = firstKeyAt(batch, row);
  const isOnSource = plan.nodes[node].kind === 'source';
  return {
    worker: isOnSource && key !== undefined ? ownerOf(key, parallelism) : worker,
    key,
    time: batch.numbers[TIME][row],
    largestTime: channel.largestTimeMs,
    watermark: channel.watermarkMs,
  };
}
