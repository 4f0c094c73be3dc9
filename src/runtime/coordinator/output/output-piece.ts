/* Puts the frames that the workers send to one output in order, a piece at a time. Records are decoded only as they are read. */

import { RECORD, TIME } from '../../../data/batch.js';
import type { PackedBatch } from '../../../data/frame.js';
import { Merge, type Visitor } from '../../../data/merge.js';
import { branchOrdinals } from '../../../data/ordinals.js';
import { giveBack } from '../../../transport/buffer-pool.js';
import type { Limit } from '../../flow/progress.js';

const MOST_IN_A_BATCH = 1024;

/** Records of an output, and the event time of each. That is NaN for a record without one, such as a rejection. */
export interface Results {
  readonly records: unknown[];
  readonly timesMs: number[];
}

export interface Delivery {
  /** The worker that sent it, unless the coordinator has made it itself. */
  readonly worker: number | undefined;
  readonly stage: number;
  readonly frame: Uint8Array;
  readonly batch: PackedBatch;
}

/** One epoch's frames for one output. */
export class EpochOutput {
  /** Whether the output has had a piece of it. */
  hasBegun = false;
  readonly #merge = new Merge<Delivery>();

  /** `hasBranches` says that the frames come from several stages. */
  constructor(private readonly hasBranches: boolean) {}

  add(delivery: Delivery): void {
    const { stage, batch } = delivery;
    this.#merge.add(delivery, this.hasBranches ? { ...batch, ordinals: branchOrdinals(batch.ordinals, stage) } : batch);
  }

  /** The records before the limit that are in no earlier piece, if there are any. */
  takePiece(limit: Limit): OutputPiece | undefined {
    const piece = new OutputPiece();
    this.#merge.visit(piece, limit);
    piece.finished = this.#merge.takeFinished();
    return piece.isEmpty ? undefined : piece;
  }
}

const NEVER_FULL = { isFull: false };

export class OutputPiece implements Visitor<Delivery> {
  readonly outflow = NEVER_FULL;
  /** The frames whose last records are in this piece. */
  finished: readonly Delivery[] = [];
  /** By run: its batch, and a pair of bounds in that. */
  readonly #batches: PackedBatch[] = [];
  readonly #bounds: number[] = [];
  #run = 0;

  get isEmpty(): boolean {
    return this.#batches.length === 0;
  }

  get byteLength(): number {
    return this.finished.reduce((sum, { frame }) => sum + frame.buffer.byteLength, 0);
  }

  onRows({ batch }: Delivery, from: number, to: number): number {
    this.#batches.push(batch);
    this.#bounds.push(from, to);
    return to;
  }

  onMark(): void {}

  /** Returns whether it is used up, in which case its frames have been given back. */
  moveTo(records: unknown[], timesMs: number[] | undefined): boolean {
    const bounds = this.#bounds;
    for (; this.#run < this.#batches.length; this.#run++) {
      const values = this.#batches[this.#run].values[RECORD];
      const times: Float64Array | undefined = this.#batches[this.#run].numbers[TIME];
      while (bounds[2 * this.#run] < bounds[2 * this.#run + 1]) {
        if (records.length === MOST_IN_A_BATCH) return false;
        const row = bounds[2 * this.#run]++;
        records.push(values.at(row));
        timesMs?.push(times ? times[row] : Number.NaN);
      }
    }
    for (const { frame } of this.finished) giveBack(frame);
    return true;
  }
}
