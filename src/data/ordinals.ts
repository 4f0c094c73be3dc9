import { Float64List } from './lists.js';

/**
 * Where each of a sorted list of events stands in its epoch. This is what makes a run repeatable: whoever reads from
 * several threads merges by ordinal, and so sees the order that one thread would have produced.
 *
 * An ordinal is `width` numbers, compared from the left; missing ones count as 0. The first two are the root: the place in
 * the input of the record or tick that caused the event. An operator that makes several events out of one appends to
 * its ordinal, so they stay together, between the effects of the causes before and after.
 */
export interface Ordinals {
  readonly count: number;
  readonly width: number;
  readonly parts: Float64Array;
}

export const ROOT_WIDTH = 2;

/** A part that sorts after every counter, and to which a counter can still be added exactly. */
export const AFTER_ALL = 2 ** 52;

export const NO_ORDINALS: Ordinals = { count: 0, width: ROOT_WIDTH, parts: new Float64Array(0) };

export function singleOrdinal(...parts: number[]): Ordinals {
  return { count: 1, width: parts.length, parts: Float64Array.from(parts) };
}

export function compareOrdinals(left: Ordinals, leftIndex: number, right: Ordinals, rightIndex: number): number {
  const leftStart = leftIndex * left.width;
  const rightStart = rightIndex * right.width;
  const width = Math.max(left.width, right.width);
  for (let part = 0; part < width; part++) {
    const leftPart = part < left.width ? left.parts[leftStart + part] : 0;
    const rightPart = part < right.width ? right.parts[rightStart + part] : 0;
    if (leftPart !== rightPart) return leftPart < rightPart ? -1 : 1;
  }
  return 0;
}

/** The first index from `from` on whose ordinal is not before the limit. Near answers are found soonest. */
export function findOrdinal(ordinals: Ordinals, from: number, limit: Ordinals, limitIndex: number): number {
  let low = from;
  let high = from;
  for (let stride = 1; high < ordinals.count && compareOrdinals(ordinals, high, limit, limitIndex) < 0; stride *= 2) {
    low = high + 1;
    high += stride;
  }
  high = Math.min(high, ordinals.count);
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compareOrdinals(ordinals, middle, limit, limitIndex) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function sliceOrdinals({ width, parts }: Ordinals, from: number, to: number): Ordinals {
  return { count: to - from, width, parts: parts.subarray(from * width, to * width) };
}

/** Appends `partCount` parts to each ordinal. `more` has those of the first ordinal, then of the second, and so on. */
export function withMoreParts(ordinals: Ordinals, more: Float64Array, partCount: number): Ordinals {
  if (partCount === 0) return ordinals;
  const { count, width, parts } = ordinals;
  const longer = new Float64Array(count * (width + partCount));
  for (let index = 0, to = 0; index < count; index++) {
    for (let part = 0; part < width; part++) longer[to++] = parts[index * width + part];
    for (let part = 0; part < partCount; part++) longer[to++] = more[index * partCount + part];
  }
  return { count, width: width + partCount, parts: longer };
}

/** Puts `branch` behind the root, so that ordinals that came by different routes compare by route. `branched` takes the result. */
export function branchOrdinals(
  { count, width, parts }: Ordinals,
  branch: number,
  branched: Float64Array = new Float64Array(count * (width + 1)),
): Ordinals {
  for (let from = 0, to = 0; from < count * width; ) {
    for (let part = 0; part < width; part++) {
      branched[to++] = parts[from++];
      if (part === ROOT_WIDTH - 1) branched[to++] = branch;
    }
  }
  return { count, width: width + 1, parts: branched };
}

export class OrdinalsBuilder {
  readonly #parts = new Float64List();

  constructor(readonly width: number) {}

  get count(): number {
    return this.#parts.length / this.width;
  }

  /** Adds a copy of an ordinal, filled up with `padding`. */
  push(cause: Ordinals, index: number, padding = 0): void {
    const start = this.#parts.extend(this.width);
    const parts = this.#parts.items;
    const causeStart = index * cause.width;
    for (let part = 0; part < this.width; part++) {
      parts[start + part] = part < cause.width ? cause.parts[causeStart + part] : padding;
    }
  }

  /** Adds copies of the newest ordinal, each with a last part that is one more. */
  pushSuccessors(count: number): void {
    const { width } = this;
    const first = this.#parts.extend(count * width) - width;
    const { items: parts, length: end } = this.#parts;
    for (let filled = width; first + filled < end; filled *= 2)
      parts.copyWithin(first + filled, first, Math.min(first + filled, end - filled));
    for (let last = first + 2 * width - 1; last < end; last += width) parts[last] = parts[last - width] + 1;
  }

  /** Sets a part of the newest ordinal, counted back from its end: 1 is its last. */
  setFromEnd(distance: number, value: number): void {
    this.#parts.items[this.#parts.length - distance] = value;
  }

  /** The result is valid until the next `push`. */
  take(): Ordinals {
    return { count: this.count, width: this.width, parts: this.#parts.take() };
  }
}
