/* Names the channels, so that a checkpoint can tell them from one run to the next. */

import { splitIdsOf } from '../checkpoint/checkpoint.js';
import type { WorkerContext } from './context.js';

/** The channels whose marks leave a node. Those of a generator on each worker are new at any other parallelism. */
export function channelIdsOf({ plan, splits, parallelism }: WorkerContext, origin: number): string[] {
  const { kind } = plan.nodes[origin];
  if (kind === 'source') return splitIdsOf(splits[origin]);
  return kind === 'watermarks'
    ? Array.from({ length: parallelism }, (_, worker) => `${worker} of ${parallelism}`)
    : [''];
}
