import { type Batch, type Columns, firstKeyAt, RECORD, TIME } from '../../data/batch.js';
import type { Ordinals } from '../../data/ordinals.js';
import { ResultColumn } from '../../operators/windows/results.js';
import type { ArrivalSample, FiringSample, Place, RecordSample, Samples } from '../inspection.js';

const LONGEST_KEY = 60;

/** Keeps every so many items, and every other of those when they become too many. */
class Thinned<Item> {
  items: Item[] = [];
  stride = 1;
  #skipCount = 0;

  constructor(private readonly capacity: number) {}

  /** Offers `count` items, and makes only those that it keeps. */
  offer(count: number, make: (index: number) => Item): void {
    let index = this.#skipCount;
    for (; index < count; index += this.stride) {
      if (this.items.push(make(index)) <= this.capacity * 2) continue;
      this.items = this.items.filter((_, kept) => kept % 2 === 0);
      this.stride *= 2;
    }
    this.#skipCount = index - count;
  }
}

function keyAt(columns: Columns, row: number): string {
  return String(firstKeyAt(columns, row) ?? '').slice(0, LONGEST_KEY);
}

export function placeOf(epoch: number, { parts, width }: Ordinals, row: number): Place {
  return [epoch, parts[row * width], parts[row * width + 1]];
}

/** The channel that some rows arrive on. `lagMs` is set if its watermark trails the largest time by that. */
export interface SampledChannel {
  readonly node: number;
  readonly channel: number;
  readonly watermarkMs: number;
  readonly lagMs: number | undefined;
}

/** Collects what a report draws. Its cost and its memory do not grow with the number of records. */
export class Sampler {
  readonly #arrivals: Thinned<ArrivalSample>;
  readonly #late: Thinned<RecordSample>;
  readonly #firings: Thinned<FiringSample>;

  /** It keeps from `capacity` to twice as many of each kind. */
  constructor(capacity: number) {
    this.#arrivals = new Thinned(capacity);
    this.#late = new Thinned(capacity);
    this.#firings = new Thinned(capacity);
  }

  get samples(): Samples {
    return {
      arrivals: this.#arrivals.items,
      arrivalStride: this.#arrivals.stride,
      late: this.#late.items,
      firings: this.#firings.items,
    };
  }

  /** `locate` is given a row and the watermark that it meets. */
  noteArrivals(
    columns: Columns,
    { lagMs, ...from }: SampledChannel,
    locate: (row: number, watermarkMs: number) => Place,
  ): void {
    const times = columns.numbers[TIME];
    let { watermarkMs } = from;
    this.#arrivals.offer(times.length, (row) => {
      const place = locate(row, watermarkMs);
      if (lagMs !== undefined) watermarkMs = Math.max(watermarkMs, times[row] - lagMs);
      return { ...from, place, watermarkMs, timeMs: times[row], key: keyAt(columns, row) };
    });
  }

  noteLate(epoch: number, batch: Batch, row: number, _met: { node: number; input: number; watermarkMs: number }): void {
    this.#late.offer(1, () => ({
      place: placeOf(epoch, batch.ordinals, row),
      timeMs: batch.numbers[TIME][row],
      key: keyAt(batch, row),
    }));
  }

  noteResults(epoch: number, { ordinals, values }: Batch): void {
    const results = values[RECORD];
    if (!(results instanceof ResultColumn)) return;
    const [starts, ends] = results.fields;
    this.#firings.offer(ordinals.count, (row) => ({
      place: placeOf(epoch, ordinals, row),
      start: Number(starts[row]),
      end: Number(ends[row]),
    }));
  }
}
