/*
 * Aggregates long ranges of numbered parts, such as the slices or the records of one window, again and again. It keeps
 * the totals of blocks of 16 parts, of 256 and so on, so that a range takes a few blocks of each size, and a change to a
 * part costs one block of each size.
 *
 * Blocks group the additions differently, so they stand in for their parts only where that cannot change a result.
 * Elsewhere they serve to skip the stretches that have no parts.
 */

import type { Aggregator } from './aggregator.js';
import { NO_ACCUMULATOR } from './object-lanes.js';

/** How many parts the smallest block has, and how many smaller blocks any other. */
export const BRANCHES = 16;

export interface Parts {
  /** What `Aggregator.magnitudeOf` says of the part at this position, or nothing if there is none. */
  magnitudeAt(position: number): number | undefined;
  addTo(accumulator: number, position: number): void;
}

interface Block {
  partCount: number;
  magnitude: number;
  /** The total, from when it is first needed. */
  accumulator: number;
}

/** The positions from `start` on, of which there are `size`, a power of BRANCHES. */
type Piece = readonly [start: number, size: number];

/** No two blocks have the same middle, whatever their sizes, so that can name them. */
const middleOf = (start: number, size: number): number => start + size / 2;

export class RangeTotals {
  readonly #blocks = new Map<number, Block>();
  #largestSize = 1;

  constructor(
    private readonly aggregator: Aggregator,
    private readonly parts: Parts,
  ) {}

  get blockCount(): number {
    return this.#blocks.size;
  }

  /** Goes through the positions from `from` up to `to` in order. A total stands for two or more parts. */
  visit(from: number, to: number, onPart: (position: number) => void, onTotal: (accumulator: number) => void): void {
    const pieces = piecesOf(from, to);
    let magnitude = 0;
    for (const [start, size] of pieces)
      magnitude += size === 1 ? (this.parts.magnitudeAt(start) ?? 0) : this.#blockAt(start, size).magnitude;
    const usesTotals = magnitude <= Number.MAX_SAFE_INTEGER;
    for (const [start, size] of pieces) this.#visitPiece(start, size, onPart, usesTotals ? onTotal : undefined);
  }

  /** Call when the part at this position has come, changed or gone. */
  invalidate(position: number): void {
    for (let size = BRANCHES; size <= this.#largestSize; size *= BRANCHES)
      this.#forget(middleOf(Math.floor(position / size) * size, size));
  }

  free(): void {
    for (const middle of this.#blocks.keys()) this.#forget(middle);
  }

  #visitPiece(
    start: number,
    size: number,
    onPart: (position: number) => void,
    onTotal: ((accumulator: number) => void) | undefined,
  ): void {
    if (size === 1) {
      if (this.parts.magnitudeAt(start) !== undefined) onPart(start);
      return;
    }
    const block = this.#blockAt(start, size);
    if (onTotal && block.partCount > 1) onTotal(this.#totalOf(block, start, size));
    else if (block.partCount > 0) this.#visitBranches(start, size, onPart, onTotal);
  }

  #visitBranches(
    start: number,
    size: number,
    onPart: (position: number) => void,
    onTotal: ((accumulator: number) => void) | undefined,
  ): void {
    const step = size / BRANCHES;
    for (let branch = 0; branch < BRANCHES; branch++) this.#visitPiece(start + branch * step, step, onPart, onTotal);
  }

  #blockAt(start: number, size: number): Block {
    const known = this.#blocks.get(middleOf(start, size));
    if (known) return known;
    const block: Block = { partCount: 0, magnitude: 0, accumulator: NO_ACCUMULATOR };
    const step = size / BRANCHES;
    for (let from = start; from < start + size; from += step) {
      const branch = step > 1 ? this.#blockAt(from, step) : undefined;
      const magnitude = branch ? branch.magnitude : this.parts.magnitudeAt(from);
      block.partCount += branch ? branch.partCount : Number(magnitude !== undefined);
      block.magnitude += magnitude ?? 0;
    }
    // A long stretch without parts should not take memory in proportion to its length.
    if (block.partCount === 0 && step > 1)
      for (let from = start; from < start + size; from += step) this.#forget(middleOf(from, step));
    this.#blocks.set(middleOf(start, size), block);
    this.#largestSize = Math.max(this.#largestSize, size);
    return block;
  }

  #totalOf(block: Block, start: number, size: number): number {
    if (block.accumulator !== NO_ACCUMULATOR) return block.accumulator;
    const total = this.aggregator.allocateSpare();
    block.accumulator = total;
    this.#visitBranches(
      start,
      size,
      (position) => this.parts.addTo(total, position),
      (branch) => this.aggregator.merge(total, branch),
    );
    return total;
  }

  #forget(middle: number): void {
    const accumulator = this.#blocks.get(middle)?.accumulator ?? NO_ACCUMULATOR;
    if (accumulator !== NO_ACCUMULATOR) this.aggregator.freeSpare(accumulator);
    this.#blocks.delete(middle);
  }
}

/** Covers a range with the largest blocks that fit, and with single positions at its ends. */
function piecesOf(from: number, to: number): Piece[] {
  const pieces: Piece[] = [];
  for (let start = from, size = 1; start < to; start += size) {
    size = 1;
    while (start % (size * BRANCHES) === 0 && start + size * BRANCHES <= to) size *= BRANCHES;
    pieces.push([start, size]);
  }
  return pieces;
}
