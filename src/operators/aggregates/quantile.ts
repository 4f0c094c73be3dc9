import type { Reducer } from './reducers.js';

/** A quantile is within this share of the true one. */
const QUANTILE_ERROR = 0.005;

/** Each bucket's values span this ratio. Bounds are fixed, so the order of adding and merging never matters. */
const GROWTH = 1 + QUANTILE_ERROR;
const BUCKETS_PER_LOG = 1 / Math.log(GROWTH);
/** Lifts the bucket of the smallest double above 0, so that the sign can order the buckets of negative values. */
const BUCKET_BIAS = 200_000;

interface Bucket {
  count: number;
  /** Standing for the bucket with a value that was seen makes the answer exact wherever values are far apart. */
  largest: number;
}

/** A histogram with logarithmic buckets, after DDSketch (Masson, Rim and Lee, 2019). */
type Sketch = Map<number, Bucket>;

function bucketOf(value: number): number {
  return value === 0 ? 0 : Math.sign(value) * (Math.ceil(Math.log(Math.abs(value)) * BUCKETS_PER_LOG) + BUCKET_BIAS);
}

function addTo(sketch: Sketch, index: number, count: number, largest: number): void {
  const bucket = sketch.get(index);
  if (bucket) {
    bucket.count += count;
    bucket.largest = Math.max(bucket.largest, largest);
  } else sketch.set(index, { count, largest });
}

/** The nearest-rank quantile: the smallest value with at least `fraction` of all values at or below it. */
export function quantileReducer(fraction: number): Reducer<Sketch> {
  return {
    create: (): Sketch => new Map(),
    add(sketch: Sketch, value: number): Sketch {
      if (!Number.isNaN(value)) addTo(sketch, bucketOf(value), 1, value);
      return sketch;
    },
    merge(into: Sketch, from: Sketch): Sketch {
      for (const [index, { count, largest }] of from) addTo(into, index, count, largest);
      return into;
    },
    result(sketch: Sketch): number | null {
      const buckets = [...sketch.values()].sort((left, right) => left.largest - right.largest);
      const total = buckets.reduce((sum, { count }) => sum + count, 0);
      // 0.07 * 100 is a little over 7 in binary.
      let remaining = Math.ceil(Number((fraction * total).toPrecision(15)));
      for (const { count, largest } of buckets) {
        remaining -= count;
        if (remaining <= 0) return largest;
      }
      return null;
    },
  };
}
