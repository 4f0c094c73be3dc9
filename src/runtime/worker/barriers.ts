import type { Edge, HeadNode } from '../../plan/plan.js';
import { markOriginOf } from '../../plan/topology.js';
import { Barrier, type ChannelView } from '../../time/barrier.js';
import type { MarkListener } from '../../time/marks.js';
import type { WorkerContext } from './context.js';

function channelCountOf({ plan, splits, parallelism }: WorkerContext, { from }: Edge): number {
  const origin = markOriginOf(plan, from.node);
  const { kind } = plan.nodes[origin];
  return kind === 'source' ? splits[origin].length : kind === 'watermarks' ? parallelism : 1;
}

/** Combines the channels of all of a head's edges into one watermark. */
export class Barriers {
  /** By input: its barrier, and where its channels start there. */
  readonly #inputs: { readonly barrier: Barrier; readonly first: number; readonly count: number }[];
  readonly #top: Barrier;

  constructor(context: WorkerContext, head: HeadNode, listener: MarkListener) {
    const counts = head.edges.map((edge) => channelCountOf(context, edge));
    const countBefore = (input: number): number => counts.slice(0, input).reduce((sum, count) => sum + count, 0);
    // The channels of a union meet in one barrier. Each input of a join or a connect has its own, under a further one.
    const isFlat = head.kind === 'merge' || counts.length === 1;
    const top = isFlat ? new Barrier(countBefore(counts.length), listener) : new Barrier(counts.length, listener, true);
    this.#top = top;
    this.#inputs = counts.map((count, input) =>
      isFlat
        ? { barrier: top, first: countBefore(input), count }
        : { barrier: new Barrier(count, (kind, ms) => top.accept(input, kind, ms)), first: 0, count },
    );
  }

  accept(input: number, channel: number, kind: number, watermarkMs: number): void {
    const { barrier, first } = this.#inputs[input];
    barrier.accept(first + channel, kind, watermarkMs);
  }

  get watermarkMs(): number {
    return this.#top.watermarkMs;
  }

  /** By input and channel. */
  describe(): ChannelView[][] {
    return this.#inputs.map(({ barrier, first, count }) => barrier.describe().slice(first, first + count));
  }
}
