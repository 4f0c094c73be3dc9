import type { Reducer } from './reducer.js';

/** A quantile is within this share of the true one. */
const QUANTILE_ERROR = 0.005;

/** Each bucket's values span this ratio. Bounds are fixed, so the order of adding and merging never matters. */
const GROWTH = 1 + QUANTILE_ERROR;
const BUCKETS_PER_LOG = 1 / Math.log(GROWTH);
/** Lifts the bucket of the smallest double above 0, so that the sign can order the buckets of negative values. */
const BUCKET_BIAS = 200_000;

/** Values are kept as they came until there are this many, since a window of one key mostly has fewer. */
const MOST_LOOSE_VALUES = 512;

interface Bucket {
  count: number;
  /** Standing for the bucket with a value that was seen makes the answer exact wherever values are far apart. */
  largest: number;
}

type Buckets = Map<number, Bucket>;

/** A histogram with logarithmic buckets, after DDSketch (Masson, Rim and Lee, 2019). */
interface Sketch {
  buckets: Buckets | undefined;
  /** Values that are in no bucket yet. Whether a value is has no effect on the answer. */
  loose: number[];
  /** The buckets in order, from when a quantile was last asked for. A running aggregate asks for every record. */
  sorted: Bucket[] | undefined;
}

function bucketOf(value: number): number {
  return value === 0 ? 0 : Math.sign(value) * (Math.ceil(Math.log(Math.abs(value)) * BUCKETS_PER_LOG) + BUCKET_BIAS);
}

function addTo(buckets: Buckets, index: number, count: number, largest: number): void {
  const bucket = buckets.get(index);
  if (bucket) {
    bucket.count += count;
    bucket.largest = Math.max(bucket.largest, largest);
  } else buckets.set(index, { count, largest });
}

/** Puts the loose values into buckets. */
function bucketsOf(sketch: Sketch): Buckets {
  sketch.buckets ??= new Map();
  for (const value of sketch.loose) addTo(sketch.buckets, bucketOf(value), 1, value);
  sketch.loose = [];
  return sketch.buckets;
}

function add(sketch: Sketch, value: number): Sketch {
  if (Number.isNaN(value)) return sketch;
  if (sketch.buckets) addTo(sketch.buckets, bucketOf(value), 1, value);
  else if (sketch.loose.push(value) === MOST_LOOSE_VALUES) bucketsOf(sketch);
  return sketch;
}

function merge(into: Sketch, { buckets, loose }: Sketch): Sketch {
  for (const value of loose) add(into, value);
  if (!buckets) return into;
  const target = bucketsOf(into);
  for (const [index, { count, largest }] of buckets) addTo(target, index, count, largest);
  return into;
}

/** How many values lie at or below the quantile, at least. */
export function rankOf(fraction: number, total: number): number {
  const product = fraction * total;
  const nearest = Math.round(product);
  // 0.07 * 100 is a little over 7 in binary.
  return Math.max(1, Math.ceil(Math.abs(product - nearest) > 1e-3 ? product : Number(product.toPrecision(15))));
}

const scratch = new Float64Array(MOST_LOOSE_VALUES);

/** The largest value in the bucket of the one with this rank. It reorders `values` by Hoare's selection. */
function looseValueAt(values: Float64Array, count: number, rank: number): number {
  for (let low = 0, high = count - 1; low < high; ) {
    const pivot = values[rank - 1];
    let [left, right] = [low, high];
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const moved = values[left];
      values[left++] = values[right];
      values[right--] = moved;
    }
    if (right < rank - 1) low = left;
    if (left > rank - 1) high = right;
  }
  const ranked = values[rank - 1];
  const beyondBucket = ranked + Math.abs(ranked) * 2 * QUANTILE_ERROR;
  let largest = ranked;
  for (let index = 0; index < count; index++)
    if (values[index] >= ranked && values[index] <= beyondBucket && bucketOf(values[index]) === bucketOf(ranked))
      largest = Math.max(largest, values[index]);
  return largest;
}

function quantileOf(sketch: Sketch, fraction: number): number | null {
  const { buckets, loose } = sketch;
  if (!buckets) {
    scratch.set(loose);
    return loose.length > 0 ? looseValueAt(scratch, loose.length, rankOf(fraction, loose.length)) : null;
  }
  if (sketch.sorted?.length !== buckets.size)
    sketch.sorted = [...buckets.values()].sort((left, right) => left.largest - right.largest);
  const { sorted } = sketch;
  let remaining = rankOf(
    fraction,
    sorted.reduce((sum, { count }) => sum + count, 0),
  );
  for (const { count, largest } of sorted) {
    remaining -= count;
    if (remaining <= 0) return largest;
  }
  return null;
}

/** The nearest-rank quantile: the smallest value with at least `fraction` of all values at or below it. */
export function quantileReducer(fraction: number): Reducer<Sketch, Buckets> {
  return {
    create: () => ({ buckets: undefined, loose: [], sorted: undefined }),
    add,
    merge,
    sizeOf: ({ buckets, loose }) => (buckets ? MOST_LOOSE_VALUES + buckets.size : loose.length),
    result: (sketch) => quantileOf(sketch, fraction),
    save: (sketch) => sketch.buckets ?? bucketsOf({ ...sketch }),
    restore: (buckets) => ({ buckets, loose: [], sorted: undefined }),
  };
}
