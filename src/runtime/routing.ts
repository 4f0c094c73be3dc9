import { javaHashOfWords, type KeyColumn } from '../data/key-column.js';
import { ownerOf } from '../data/keys.js';
import { withRoom } from '../data/lists.js';

const NO_ROWS = new Int32Array(0);
let counting: Int32Array = NO_ROWS;

/** The numbers from `from` up to `to`. Nobody may change them. */
export function rowRange(from: number, to: number): Int32Array {
  if (to > counting.length) counting = new Int32Array(to * 2).map((_, row) => row);
  return counting.subarray(from, to);
}

/** Splits the rows of a batch among the workers. Each result has a list for each worker, valid until the next call. */
export class Router {
  #targets: Int32Array = NO_ROWS;
  #rows: Int32Array = NO_ROWS;
  #turn = 0;

  constructor(private readonly parallelism: number) {}

  allTo(worker: number, count: number): Int32Array[] {
    return Array.from({ length: this.parallelism }, (_, each) => (each === worker ? rowRange(0, count) : NO_ROWS));
  }

  byKey({ words, starts }: KeyColumn, count: number): Int32Array[] {
    const { parallelism } = this;
    if (parallelism === 1) return this.allTo(0, count);
    this.#targets = withRoom(this.#targets, count);
    const targets = this.#targets;
    for (let row = 0; row < count; row++)
      targets[row] = ownerOf(javaHashOfWords(words, starts[row], starts[row + 1]), parallelism);
    return this.#group(count);
  }

  /** One row each, going on from where the last batch stopped. */
  inTurn(count: number): Int32Array[] {
    this.#targets = withRoom(this.#targets, count);
    for (let row = 0; row < count; row++) this.#targets[row] = (this.#turn + row) % this.parallelism;
    this.#turn = (this.#turn + count) % this.parallelism;
    return this.#group(count);
  }

  /** Equal runs. The first goes to another worker each time, so that small batches spread too. */
  inRuns(count: number): Int32Array[] {
    const { parallelism } = this;
    const first = this.#turn;
    this.#turn = (first + count) % parallelism;
    const startOf = (run: number): number => run * Math.floor(count / parallelism) + Math.min(run, count % parallelism);
    return Array.from({ length: parallelism }, (_, worker) => {
      const run = (worker - first + parallelism) % parallelism;
      return rowRange(startOf(run), startOf(run + 1));
    });
  }

  #group(count: number): Int32Array[] {
    this.#rows = withRoom(this.#rows, count);
    const rows = this.#rows;
    const targets = this.#targets;
    const places = new Int32Array(this.parallelism + 1);
    for (let row = 0; row < count; row++) places[targets[row] + 1]++;
    const groups: Int32Array[] = [];
    for (let worker = 0; worker < this.parallelism; worker++) {
      places[worker + 1] += places[worker];
      groups.push(rows.subarray(places[worker], places[worker + 1]));
    }
    for (let row = 0; row < count; row++) rows[places[targets[row]]++] = row;
    return groups;
  }
}
