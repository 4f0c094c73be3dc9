/* The ends of a stage: they turn batches into frames, and decide which threads get them. */

import { type Batch, EMPTY_BATCH, NO_MARKS } from '../../../data/batch.js';
import { FrameCodec, type FrameLayout } from '../../../data/frame.js';
import { KeyColumnBuilder } from '../../../data/key-column.js';
import { scatter } from '../../../data/scatter.js';
import { demandOf, layoutOf, type Reader } from '../../../plan/demand.js';
import type { Edge } from '../../../plan/plan.js';
import { markOriginOf } from '../../../plan/topology.js';
import type { Saver } from '../../checkpoint/checkpoint.js';
import { RECORDS_ONLY, TIMED_RECORDS, topicOf } from '../../protocol.js';
import { Router } from '../../routing.js';
import type { Consumer, PipelinePart, WorkerContext } from '../context.js';
import { withSpreadKeys } from './batch-transforms.js';
import type { Outbox } from './outbox.js';

/** The sending end of an edge: rows to the workers that the routing picks, and marks to all that need them. */
export class EdgeSender implements PipelinePart {
  readonly #topic: number;
  readonly #codec: FrameCodec;
  readonly #router: Router;
  readonly #spreadKeys = new KeyColumnBuilder();
  readonly #markOrigin: number;
  readonly #sendsMarks: boolean;
  readonly #broadcastsMarks: boolean;

  constructor(
    private readonly context: WorkerContext,
    private readonly outbox: Outbox,
    private readonly reader: Reader,
    private readonly edge: Edge,
  ) {
    const { plan } = context;
    const demand = demandOf(plan, reader);
    this.#topic = topicOf(reader.node, reader.input);
    const layout = layoutOf(demand);
    this.#codec = new FrameCodec(context.sampler?.provenance.widen(layout) ?? layout, context.shapes);
    this.#router = new Router(context.parallelism);
    this.#router.turn = (context.inherited[reader.node]?.turns?.[reader.input] ?? 0) % context.parallelism;
    this.#sendsMarks = demand.marks;
    this.#markOrigin = markOriginOf(plan, edge.from.node);
    this.#broadcastsMarks = !('edges' in plan.nodes[this.#markOrigin]);
  }

  send(given: Batch): void {
    const { mesh, audience, worker, parallelism, sampler } = this.context;
    const batch = sampler ? sampler.provenance.restore(this.#markOrigin, given) : given;
    const codec = this.#codec;
    const { outbox } = this;
    // A generator on a worker that is no feeder only repeats what a copy of it has said on another.
    const marks = this.#sendsMarks && outbox.isWaitedFor ? batch.marks : NO_MARKS;
    const served: number[] = [];
    if (batch.ordinals.count > 0) {
      this.#distribute(batch, (target, part) => {
        const own = this.#broadcastsMarks || target === worker ? marks : NO_MARKS;
        outbox.sendRows(target, this.#topic, codec.encode(part, outbox.epoch, own));
        served.push(target);
      });
    }
    if (marks.ordinals.count === 0 || served.length === parallelism) return;
    if (this.#broadcastsMarks)
      audience.tell(outbox.epoch, this.#topic, codec.encode(EMPTY_BATCH, outbox.epoch, marks), served);
    else if (!served.includes(worker)) mesh.send(worker, this.#topic, codec.encode(EMPTY_BATCH, outbox.epoch, marks));
  }

  save(stateOf: Saver): void {
    const state = stateOf(this.reader.node);
    state.turns ??= [];
    state.turns[this.reader.input] = this.#router.turn;
  }

  #distribute(batch: Batch, onPart: (target: number, part: Batch) => void): void {
    const { routing } = this.edge;
    if (routing.type === 'broadcast') {
      const packed = this.#codec.pack(batch);
      for (let target = 0; target < this.context.parallelism; target++) onPart(target, packed);
      return;
    }
    const isSpread = routing.type === 'key' && routing.key.type === 'key' && routing.key.isSpread;
    const keyed = isSpread ? withSpreadKeys(batch, routing.key.index, this.#spreadKeys) : batch;
    scatter(keyed, this.#route(keyed), this.#codec, onPart);
  }

  #route({ ordinals: { count }, keys }: Batch): Int32Array[] {
    const { routing } = this.edge;
    if (routing.type === 'gather') return this.#router.allTo(0, count);
    if (routing.type === 'key') return this.#router.byKey(keys[routing.key.index], count);
    return routing.type === 'deal' ? this.#router.inTurn(count) : this.#router.allTo(this.context.worker, count);
  }
}

/** Sends records to the coordinator, for the output at `node` or as the rejections of the stage that starts there. */
export function outputSender({ plan, shapes, parallelism }: WorkerContext, outbox: Outbox, node: number): Consumer {
  const codec = new FrameCodec(plan.nodes[node].kind === 'output' ? TIMED_RECORDS : RECORDS_ONLY, shapes);
  return (batch) => {
    if (batch.ordinals.count > 0)
      outbox.sendRows(parallelism, topicOf(node), codec.encode(batch, outbox.epoch, NO_MARKS));
  };
}

/** Sends a combiner's rows to the windows at `node`. They have no ordinals, which is how the receiver knows them. */
export function partialsSender(
  { parallelism, shapes }: WorkerContext,
  outbox: Outbox,
  node: number,
  layout: FrameLayout,
): Consumer {
  const codec = new FrameCodec(layout, shapes);
  const router = new Router(parallelism);
  return (batch) => {
    const groups = router.byKey(batch.keys[layout.keys[0]], batch.ordinals.count);
    scatter(batch, groups, codec, (target, part) =>
      outbox.sendRows(target, topicOf(node), codec.encode(part, outbox.epoch)),
    );
  };
}
