import { type Batch, NO_MARKS, withMarks } from '../../../data/batch.js';
import { FrameCodec, type FrameLayout } from '../../../data/frame.js';
import { scatter } from '../../../data/scatter.js';
import { demandOf, layoutOf, type Reader } from '../../../plan/demand.js';
import type { Edge } from '../../../plan/plan.js';
import { markOriginOf } from '../../../plan/topology.js';
import { borrowBytes } from '../../../transport/buffer-pool.js';
import type { Saver } from '../../checkpoint/checkpoint.js';
import { type Epoch, PARTIALS_LABEL, RECORDS_ONLY, topicOf } from '../../protocol.js';
import { Router } from '../../routing.js';
import type { Consumer, EpochListener, WorkerContext } from '../context.js';
import { savedStatesOf } from '../saving.js';

/** The sending end of an edge: rows to the workers that the routing picks, and marks to all that need them. */
export class EdgeSender implements EpochListener {
  readonly #topic: number;
  readonly #codec: FrameCodec;
  readonly #router: Router;
  readonly #sendsMarks: boolean;
  readonly #broadcastsMarks: boolean;

  constructor(
    private readonly context: WorkerContext,
    private readonly reader: Reader,
    private readonly edge: Edge,
  ) {
    const { plan } = context;
    const demand = demandOf(plan, reader);
    this.#topic = topicOf(reader.node, reader.input);
    this.#codec = new FrameCodec(layoutOf(demand), context.shapes);
    this.#router = new Router(context.parallelism);
    this.#router.turn =
      (savedStatesOf(context, reader.node).at(context.worker)?.turns?.[reader.input] ?? 0) % context.parallelism;
    this.#sendsMarks = demand.marks;
    this.#broadcastsMarks = !('edges' in plan.nodes[markOriginOf(plan, edge.from.node)]);
  }

  send(batch: Batch): void {
    const { mesh, worker } = this.context;
    for (const [target, part] of scatter(this.#codec.pack(batch), this.#route(batch), this.#codec.layout).entries()) {
      const marks = this.#sendsMarks && (this.#broadcastsMarks || target === worker) ? batch.marks : NO_MARKS;
      if (part.ordinals.count + marks.ordinals.count > 0)
        mesh.send(target, this.#topic, this.#codec.encode(withMarks(part, marks)));
    }
  }

  endEpoch(): void {
    const { mesh, parallelism } = this.context;
    for (let target = 0; target < parallelism; target++) mesh.send(target, this.#topic, borrowBytes(0));
  }

  save(stateOf: Saver): void {
    const state = stateOf(this.reader.node);
    state.turns ??= [];
    state.turns[this.reader.input] = this.#router.turn;
  }

  #route({ ordinals: { count }, keys }: Batch): Int32Array[] {
    const { routing } = this.edge;
    if (count === 0 || routing.type === 'gather') return this.#router.allTo(0, count);
    if (routing.type === 'key') return this.#router.byKey(keys[routing.key.index], count);
    return routing.type === 'deal' ? this.#router.inTurn(count) : this.#router.allTo(this.context.worker, count);
  }
}

/** Sends records to the coordinator, for an output or as a stage's rejections. */
export class OutputSender implements EpochListener {
  readonly #codec: FrameCodec;
  #epoch = 0;

  constructor(
    private readonly context: WorkerContext,
    private readonly node: number,
  ) {
    this.#codec = new FrameCodec(RECORDS_ONLY, context.shapes);
  }

  beginEpoch({ number }: Epoch): void {
    this.#epoch = number;
  }

  send(batch: Batch): void {
    const { count } = batch.ordinals;
    if (count === 0) return;
    const frame = this.#codec.encode(withMarks(batch, NO_MARKS), this.#epoch);
    this.context.mesh.send(this.context.parallelism, topicOf(this.node), frame);
  }
}

/** Sends a combiner's rows to the windows at `node`. They belong to the epoch that the edge's own sender will end. */
export function partialsSender(
  { mesh, parallelism, shapes }: WorkerContext,
  node: number,
  layout: FrameLayout,
): Consumer {
  const codec = new FrameCodec(layout, shapes);
  const router = new Router(parallelism);
  return (batch) => {
    const groups = router.byKey(batch.keys[layout.keys[0]], batch.ordinals.count);
    for (const [target, part] of scatter(codec.pack(batch), groups, layout).entries())
      if (part.ordinals.count > 0) mesh.send(target, topicOf(node), codec.encode(part, PARTIALS_LABEL));
  };
}
