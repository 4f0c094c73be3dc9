import { RECORD } from '../../../data/batch.js';
import type { FrameCodec } from '../../../data/frame.js';
import { Int32List } from '../../../data/lists.js';
import { mergeBatches } from '../../../data/merge.js';
import { branchOrdinals } from '../../../data/ordinals.js';
import { giveBack } from '../../../transport/buffer-pool.js';

const MOST_IN_A_BATCH = 1024;

export interface Delivery {
  /** The stage that it came from, where an output has several. */
  readonly branch: number | undefined;
  readonly frame: Uint8Array;
}

/** One epoch's frames for an output, in order. Records are decoded only as they are read. */
export class EpochOutput {
  readonly byteLength: number;
  readonly #batches;
  /** Triples of a batch's index and the bounds of a run in it. */
  readonly #runs = new Int32List();
  #run = 0;

  constructor(
    private readonly deliveries: readonly Delivery[],
    codec: FrameCodec,
  ) {
    this.byteLength = deliveries.reduce((sum, { frame }) => sum + frame.buffer.byteLength, 0);
    this.#batches = deliveries.map(({ frame }) => codec.decode(frame).batch);
    const branched = this.#batches.map(({ ordinals, marks }, index) => {
      const { branch } = deliveries[index];
      return { ordinals: branch === undefined ? ordinals : branchOrdinals(ordinals, branch), marks };
    });
    mergeBatches(branched, (batch, from, to) => {
      this.#runs.push(batch);
      this.#runs.push(from);
      this.#runs.push(to);
    });
  }

  /** Returns whether it is used up, in which case its frames have been given back. */
  moveTo(records: unknown[]): boolean {
    const runs = this.#runs.items;
    for (; this.#run < this.#runs.length; this.#run += 3) {
      const values = this.#batches[runs[this.#run]].values[RECORD];
      while (runs[this.#run + 1] < runs[this.#run + 2]) {
        if (records.length === MOST_IN_A_BATCH) return false;
        records.push(values.at(runs[this.#run + 1]++));
      }
    }
    for (const { frame } of this.deliveries) giveBack(frame);
    return true;
  }
}
