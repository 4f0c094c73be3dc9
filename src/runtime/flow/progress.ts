/*
 * How far each worker's stages have come, as far as this thread has heard. A receiver can merge only the rows that no
 * sender can still put another before.
 *
 * A stage says when it has ended an epoch. One that sends much also gives a bound now and then: all that it will still
 * send in this epoch has that ordinal or a later one. So a large firing is taken in pieces, while it is being made.
 *
 *   float64  the stage, the epoch, and then the parts of the bound unless this is the end
 */

import { branchOrdinals, compareOrdinals, type Ordinals, singleOrdinal } from '../../data/ordinals.js';
import { borrowBytes, giveBack } from '../../transport/buffer-pool.js';

const HEADER_FIELDS = 2;

/** What comes before this ordinal can be merged. Without one, every sender has ended the epoch. */
export type Limit = Ordinals | undefined;

/** The limit while some sender has said nothing of the epoch. */
export const NOTHING_YET: Ordinals = singleOrdinal(Number.NEGATIVE_INFINITY, Number.NEGATIVE_INFINITY);

export function lowerOf(left: Limit, right: Limit): Limit {
  if (!left || !right) return left ?? right;
  if (left === NOTHING_YET || right === NOTHING_YET) return NOTHING_YET;
  return compareOrdinals(left, 0, right, 0) <= 0 ? left : right;
}

/** The same limit, for ordinals that `branchOrdinals` has been applied to. */
export function branchLimit(limit: Limit, branch: number): Limit {
  return limit && limit !== NOTHING_YET ? branchOrdinals(limit, branch) : limit;
}

/** A borrowed frame. */
export function encodeProgress(stage: number, epoch: number, bound: Limit): Uint8Array {
  const length = HEADER_FIELDS + (bound?.width ?? 0);
  const frame = borrowBytes(length * 8);
  const fields = new Float64Array(frame.buffer, 0, length);
  fields[0] = stage;
  fields[1] = epoch;
  if (bound) fields.set(bound.parts.subarray(0, bound.width), HEADER_FIELDS);
  return frame;
}

export class Progress {
  /** By stage and worker: the first epoch that it has not ended, and its bound there. */
  readonly #epochs: Float64Array;
  readonly #bounds: Ordinals[];

  constructor(
    private readonly parallelism: number,
    nodeCount: number,
  ) {
    this.#epochs = new Float64Array(nodeCount * parallelism);
    this.#bounds = new Array(nodeCount * parallelism).fill(NOTHING_YET);
  }

  /** Takes the frame over. Returns its epoch if it has a bound. */
  receive(sender: number, frame: Uint8Array): number | undefined {
    const fields = new Float64Array(frame.buffer, 0, frame.length / 8);
    const epoch = fields[1];
    const hasBound = fields.length > HEADER_FIELDS;
    this.note(fields[0], sender, epoch, hasBound ? singleOrdinal(...fields.subarray(HEADER_FIELDS)) : undefined);
    giveBack(frame);
    return hasBound ? epoch : undefined;
  }

  note(stage: number, sender: number, epoch: number, bound: Limit): void {
    this.#epochs[stage * this.parallelism + sender] = bound ? epoch : epoch + 1;
    this.#bounds[stage * this.parallelism + sender] = bound ?? NOTHING_YET;
  }

  limitOf(stage: number, epoch: number, sender: number): Limit {
    const place = stage * this.parallelism + sender;
    if (this.#epochs[place] > epoch) return undefined;
    return this.#epochs[place] === epoch ? this.#bounds[place] : NOTHING_YET;
  }

  lowestLimitOf(stage: number, epoch: number, senders: readonly number[]): Limit {
    let limit: Limit;
    for (let index = 0; index < senders.length && limit !== NOTHING_YET; index++)
      limit = lowerOf(limit, this.limitOf(stage, epoch, senders[index]));
    return limit;
  }
}
