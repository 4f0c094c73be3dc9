import { type KeyColumn, KeyColumnBuilder } from '../data/key-column.js';
import type { Key } from '../data/keys.js';
import { withRoom } from '../data/lists.js';
import { withKernels } from '../kernels/kernels.js';

const NO_ROWS = new Int32Array(0);
let counting: Int32Array = NO_ROWS;

/** The numbers from `from` up to `to`. Nobody may change them. */
function rowRange(from: number, to: number): Int32Array {
  if (to > counting.length) counting = new Int32Array(to * 2).map((_, row) => row);
  return counting.subarray(from, to);
}

/** Splits the rows of a batch among the workers. Each result has a list for each worker, valid until the next call. */
export class Router {
  /** The worker that is dealt the next row. */
  turn = 0;
  #rows: Int32Array = NO_ROWS;

  constructor(private readonly parallelism: number) {}

  allTo(worker: number, count: number): Int32Array[] {
    const groups: Int32Array[] = new Array(this.parallelism).fill(NO_ROWS);
    if (count > 0) groups[worker] = rowRange(0, count);
    return groups;
  }

  byKey({ words, starts }: KeyColumn, count: number): Int32Array[] {
    const { parallelism } = this;
    if (parallelism === 1) return this.allTo(0, count);
    return withKernels((kernels) => {
      const [rows, ends] = [kernels.reserve(count * 4), kernels.reserve(parallelism * 4)];
      kernels.run.groupByOwner(
        kernels.put(words),
        kernels.put(starts),
        count,
        parallelism,
        kernels.reserve(count),
        rows,
        ends,
      );
      this.#rows = withRoom(this.#rows, count);
      this.#rows.set(kernels.int32(rows, count));
      const groups: Int32Array[] = [];
      for (let worker = 0, start = 0, { words: memory } = kernels; worker < parallelism; worker++) {
        const end = memory[(ends >>> 2) + worker];
        groups.push(end > start ? this.#rows.subarray(start, end) : NO_ROWS);
        start = end;
      }
      return groups;
    });
  }

  /** One row each, going on from where the last batch stopped. */
  inTurn(count: number): Int32Array[] {
    const { parallelism, turn } = this;
    this.turn = (turn + count) % parallelism;
    return this.inRuns(count, turn, parallelism).map(({ length }, worker) => {
      const first = (worker - turn + parallelism) % parallelism;
      return length === 0 ? NO_ROWS : new Int32Array(length).map((_, index) => first + index * parallelism);
    });
  }

  /** Equal runs, for `workerCount` workers from `first` on. */
  inRuns(count: number, first: number, workerCount: number): Int32Array[] {
    const { parallelism } = this;
    const startOf = (run: number): number => run * Math.floor(count / workerCount) + Math.min(run, count % workerCount);
    const groups: Int32Array[] = new Array(parallelism).fill(NO_ROWS);
    for (let run = 0; run < Math.min(count, workerCount); run++)
      groups[(first + run) % parallelism] = rowRange(startOf(run), startOf(run + 1));
    return groups;
  }
}

/** The worker that owns a key: the same as Flink's subtask. */
export function ownerOf(key: Key, parallelism: number): number {
  const builder = new KeyColumnBuilder();
  builder.push(key);
  return new Router(parallelism).byKey(builder.take(), 1).findIndex(({ length }) => length > 0);
}
