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
    return Array.from({ length: this.parallelism }, (_, each) => (each === worker ? rowRange(0, count) : NO_ROWS));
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
      const bounds = [0, ...kernels.int32(ends, parallelism)];
      return bounds.slice(1).map((end, worker) => this.#rows.subarray(bounds[worker], end));
    });
  }

  /** One row each, going on from where the last batch stopped. */
  inTurn(count: number): Int32Array[] {
    const { parallelism } = this;
    const turn = this.turn;
    return this.inRuns(count).map(({ length }, worker) => {
      const first = (worker - turn + parallelism) % parallelism;
      return new Int32Array(length).map((_, index) => first + index * parallelism);
    });
  }

  /** Equal runs. The first goes to another worker each time, so that small batches spread too. */
  inRuns(count: number): Int32Array[] {
    const { parallelism } = this;
    const first = this.turn;
    this.turn = (first + count) % parallelism;
    const startOf = (run: number): number => run * Math.floor(count / parallelism) + Math.min(run, count % parallelism);
    return Array.from({ length: parallelism }, (_, worker) => {
      const run = (worker - first + parallelism) % parallelism;
      return rowRange(startOf(run), startOf(run + 1));
    });
  }
}

/** The worker that owns a key: the same as Flink's subtask. */
export function ownerOf(key: Key, parallelism: number): number {
  const builder = new KeyColumnBuilder();
  builder.push(key);
  return new Router(parallelism).byKey(builder.take(), 1).findIndex(({ length }) => length > 0);
}
