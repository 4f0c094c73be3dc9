/* A source that the host writes records to. Each epoch brings a frame for each split that has had any. */

import { performance } from 'node:perf_hooks';
import { type Batch, sliceRows, TIME } from '../../../data/batch.js';
import { FrameCodec } from '../../../data/frame.js';
import { Heap, type HeapItem } from '../../../data/heap.js';
import { compareOrdinals, type Ordinals, ROOT_WIDTH, sliceOrdinals } from '../../../data/ordinals.js';
import { MAIN_PORT } from '../../../operators/operator.js';
import { canThinMarks } from '../../../plan/shortcuts.js';
import { readsRecords } from '../../../time/strategy.js';
import { giveBack } from '../../../transport/buffer-pool.js';
import { type Epoch, pushedLayout } from '../../protocol.js';
import type { Consumer, Work } from '../context.js';
import { END_OF_EPOCH } from '../pipeline/pipeline.js';
import { SourceStage } from './source-stage.js';

/** The rows of one frame that have not been fed yet. */
interface Unfed extends HeapItem {
  readonly split: number;
  readonly frame: Uint8Array;
  readonly batch: Batch;
  from: number;
}

const precedes = (left: Unfed, right: Unfed): boolean =>
  compareOrdinals(left.batch.ordinals, left.from, right.batch.ordinals, right.from) < 0;

const nextOrdinalOf = (unfed: Unfed | undefined): Ordinals | undefined =>
  unfed && sliceOrdinals(unfed.batch.ordinals, unfed.from, unfed.from + 1);

/** Whether no other worker has a record of the split that came between these. */
function isRun({ ordinals: { count, parts } }: Batch): boolean {
  return parts[count * ROOT_WIDTH - 1] - parts[1] === count - 1;
}

export class PushedStage extends SourceStage {
  readonly #codec = new FrameCodec(pushedLayout(this.node, this.sourceLayout), this.context.shapes);
  readonly #accept = this.#acceptor();
  readonly #framesByEpoch = new Map<number, Uint8Array[]>();
  #frames: Uint8Array[] = [];
  readonly #unfed = new Heap(precedes);
  /** The one that is being fed. */
  #split = 0;

  receive(_sender: number, _input: number, frame: Uint8Array): void {
    this.#frames.push(frame);
  }

  /** Only a feeder has frames, and those come just before their epoch. */
  override expect(epoch: Epoch): void {
    super.expect(epoch);
    if (this.#frames.length === 0 || epoch.feeders?.includes(this.context.worker) === false) return;
    this.#framesByEpoch.set(epoch.number, this.#frames);
    this.#frames = [];
  }

  protected *feed({ number }: Epoch): Work {
    const { pipeline, context } = this;
    const unfed = this.#unfed;
    const time = this.node.timing?.time;
    const [startMs, readBefore] = [performance.now(), context.read];
    for (const frame of this.#framesByEpoch.get(number) ?? []) {
      const { batch, label: split } = this.#codec.decode(frame);
      if (typeof time === 'object' && this.sourceLayout.isProjected) batch.numbers[TIME] = batch.numbers[time.index];
      unfed.set({ heapIndex: -1, split, frame, batch, from: 0 });
    }
    this.#framesByEpoch.delete(number);
    pipeline.locator ??= { locate: (place) => ({ source: this.splitNames[this.#split], line: place + 1 }) };
    for (let first = unfed.peek(); first; first = unfed.peek()) {
      const { batch, from } = first;
      first.from = this.endOfTurn(batch.ordinals, from, nextOrdinalOf(unfed.runnerUp()));
      const isAtEnd = first.from === batch.ordinals.count;
      if (isAtEnd) unfed.delete(first);
      else unfed.set(first);
      this.#split = first.split;
      context.read += first.from - from;
      this.#accept(sliceRows(batch, from, first.from));
      if (!pipeline.isDrained) yield* pipeline.drain(nextOrdinalOf(unfed.peek()) ?? END_OF_EPOCH);
      if (isAtEnd) giveBack(first.frame);
    }
    if (context.read > readBefore) context.recordMs = (performance.now() - startMs) / (context.read - readBefore);
  }

  /** Fills the columns that the host has not, and shows the rows to their split's generator. */
  #acceptor(): Consumer {
    const { demand, isProjected } = this.sourceLayout;
    const mayThin = this.splitNames.length === 1 && canThinMarks(this.context.plan, this.id);
    const accept: Consumer = (batch) => this.generators.accept(batch, this.#split, mayThin && isRun(batch));
    if (isProjected || demand.columns.length === 0) return accept;
    const isReadByGenerator = this.node.timing && readsRecords(this.node.timing.channel);
    return this.pipeline.chainTo(accept, { node: this.id, name: MAIN_PORT }, demand, [], isReadByGenerator);
  }
}
