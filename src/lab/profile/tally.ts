import { KEY_GROUPS } from '../../data/keys.js';

/** Lags up to here have a bucket each. Beyond, each bucket is a hundredth wider than the last. */
const EXACT_MS = 1024;
const GROWTH = 1.01;
const LAG_BUCKETS = 4096;
const MOST_LAG = LAG_BUCKETS;
const MOST_SLACK = LAG_BUCKETS + 1;
const FIRST_BOUND = LAG_BUCKETS + 2;

/** Counts in shared memory, of which each worker has a row to itself. */
export interface TallyMemory {
  /** Ascending. */
  readonly boundsMs: readonly number[];
  readonly cells: Float64Array;
}

export function createTally(boundsMs: readonly number[]): TallyMemory {
  return { boundsMs, cells: new Float64Array(new SharedArrayBuffer(KEY_GROUPS * (FIRST_BOUND + boundsMs.length) * 8)) };
}

function rowOf({ boundsMs, cells }: TallyMemory, worker: number): Float64Array {
  const width = FIRST_BOUND + boundsMs.length;
  return cells.subarray(worker * width, (worker + 1) * width);
}

/**
 * Returns a function that counts a record for one worker. Its lag is how far it is behind the largest time before it,
 * and its slack is the largest bound that would make it late, or negative.
 */
export function counterOf(memory: TallyMemory, worker: number): (lagMs: number, slackMs: number) => void {
  const row = rowOf(memory, worker);
  return (lagMs, slackMs) => {
    row[lagMs <= EXACT_MS ? Math.max(0, lagMs) : EXACT_MS + Math.ceil(Math.log(lagMs / EXACT_MS) / Math.log(GROWTH))]++;
    row[MOST_LAG] = Math.max(row[MOST_LAG], lagMs);
    row[MOST_SLACK] = Math.max(row[MOST_SLACK], slackMs + 1);
    for (let bound = 0; memory.boundsMs[bound] <= slackMs; bound++) row[FIRST_BOUND + bound]++;
  };
}

export interface Totals {
  readonly recordCount: number;
  readonly outOfOrderCount: number;
  /** The smallest bound with which no record is late. */
  readonly safeBoundMs: number;
  readonly lateByBound: readonly number[];
  /** Exact up to a second, and at most 1 % too high beyond. */
  lagAt(fraction: number): number;
}

export function totalsOf(memory: TallyMemory): Totals {
  const rows = Array.from({ length: KEY_GROUPS }, (_, worker) => rowOf(memory, worker));
  const sumAt = (cell: number): number => rows.reduce((sum, row) => sum + row[cell], 0);
  const maxAt = (cell: number): number => Math.max(...rows.map((row) => row[cell]));
  const lags = Array.from({ length: LAG_BUCKETS }, (_, bucket) => sumAt(bucket));
  const recordCount = lags.reduce((sum, count) => sum + count);
  return {
    recordCount,
    outOfOrderCount: recordCount - lags[0],
    safeBoundMs: maxAt(MOST_SLACK),
    lateByBound: memory.boundsMs.map((_, bound) => sumAt(FIRST_BOUND + bound)),
    lagAt(fraction) {
      let bucket = 0;
      for (let seen = lags[0]; seen < fraction * recordCount; seen += lags[bucket]) bucket++;
      return Math.min(
        maxAt(MOST_LAG),
        bucket <= EXACT_MS ? bucket : Math.floor(EXACT_MS * GROWTH ** (bucket - EXACT_MS)),
      );
    },
  };
}
