/* The frames that have come for a receiver, by epoch, and how far their senders have come. */

import { batchOf } from '../../../data/batch.js';
import { FrameCodec, hasOrdinals, type PackedBatch } from '../../../data/frame.js';
import { branchOrdinals } from '../../../data/ordinals.js';
import { partialLayoutOf } from '../../../operators/windows/combiner.js';
import { demandOf, layoutOf } from '../../../plan/demand.js';
import type { ReceivingNode } from '../../../plan/plan.js';
import { stageOf } from '../../../plan/topology.js';
import { borrowBytes, giveBack } from '../../../transport/buffer-pool.js';
import { branchLimit, type Limit, lowerOf } from '../../flow/progress.js';
import type { Epoch } from '../../protocol.js';
import type { WorkerContext } from '../context.js';

export interface Arrival {
  readonly sender: number;
  readonly input: number;
  readonly frame: Uint8Array;
  readonly batch: PackedBatch;
  /** Whether its rows are a combiner's. */
  readonly isPartial: boolean;
}

const NO_ARRIVALS: readonly Arrival[] = [];

export class Inbox {
  readonly #inputs: { readonly stage: number; readonly isSource: boolean; readonly codec: FrameCodec }[];
  readonly #partialsCodec: FrameCodec | undefined;
  /** By the low 32 bits of the epoch's number, which is what a frame's label holds. Other workers may be epochs ahead. */
  readonly #arrivals = new Map<number, Arrival[]>();

  constructor(
    private readonly context: WorkerContext,
    id: number,
    receiver: ReceivingNode,
  ) {
    const { plan, shapes, sampler } = context;
    this.#inputs = receiver.edges.map(({ from }, input) => {
      const stage = stageOf(plan, from.node);
      const layout = layoutOf(demandOf(plan, { node: id, input }));
      const codec = new FrameCodec(sampler?.provenance.widen(layout) ?? layout, shapes);
      return { stage, isSource: plan.nodes[stage].kind === 'source', codec };
    });
    const [{ routing }] = receiver.edges;
    if (receiver.kind === 'window' && routing.type === 'key')
      this.#partialsCodec = new FrameCodec(partialLayoutOf(receiver.spec, routing.key.index), shapes);
  }

  /** Takes the frame over, until `release`. */
  add(sender: number, input: number, frame: Uint8Array): Arrival {
    const partialsCodec = hasOrdinals(frame) ? undefined : this.#partialsCodec;
    const { batch, label } = (partialsCodec ?? this.#inputs[input].codec).decode(frame);
    const arrival = {
      sender,
      input,
      frame,
      batch: this.#inputs.length > 1 ? branched(batch, input) : batch,
      isPartial: partialsCodec !== undefined,
    };
    const known = this.#arrivals.get(label);
    if (known) known.push(arrival);
    else this.#arrivals.set(label, [arrival]);
    return arrival;
  }

  /** Those of the epoch that have not been taken. */
  peek(epoch: number): readonly Arrival[] {
    return this.#arrivals.get(epoch | 0) ?? NO_ARRIVALS;
  }

  take(epoch: number): readonly Arrival[] {
    const arrivals = this.peek(epoch);
    this.#arrivals.delete(epoch | 0);
    return arrivals;
  }

  release({ sender, input, frame, batch }: Arrival): void {
    if (batch.ordinals.count > 0) this.context.credit.repay(this.#inputs[input].stage, sender, frame);
    giveBack(frame);
    if (this.#inputs.length > 1) giveBack(batch.ordinals.parts);
  }

  /** Every frame with anything before this limit is here. */
  limitIn({ number, feeders }: Epoch): Limit {
    const { progress, roster } = this.context;
    const inputs = this.#inputs;
    let limit: Limit;
    for (let input = 0; input < inputs.length; input++) {
      const { stage, isSource } = inputs[input];
      const senders = !feeders ? roster.everyone : isSource ? feeders : roster.membersOf(number);
      const own = progress.lowestLimitOf(stage, number, senders);
      limit = lowerOf(limit, inputs.length > 1 ? branchLimit(own, input) : own);
    }
    return limit;
  }
}

/** Ordinals that came by different edges compare by edge. Those of the rows are borrowed. */
function branched(batch: PackedBatch, input: number): PackedBatch {
  const marks = { ordinals: branchOrdinals(batch.marks.ordinals, input), fields: batch.marks.fields };
  const length = batch.ordinals.count * (batch.ordinals.width + 1);
  const parts = new Float64Array(borrowBytes(length * 8).buffer, 0, length);
  return batchOf(branchOrdinals(batch.ordinals, input, parts), marks, batch);
}
