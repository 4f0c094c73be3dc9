import { type Batch, type Columns, EMPTY_BATCH, TIME } from '../../data/batch.js';
import type { FrameLayout } from '../../data/frame.js';
import type { KeyColumn } from '../../data/key-column.js';
import { withKernels } from '../../kernels/kernels.js';
import { Aggregator } from '../aggregates/aggregator.js';
import { laneCountOf } from '../aggregates/spec.js';
import { KeyTable } from '../key-table.js';
import { type Pending, pendingWindow } from '../operator.js';
import { stageRows } from '../staging.js';
import { createGrid } from './create-grid.js';
import type { Grid } from './grid.js';
import { oldestFirst, type Slice, type SliceEntries, Slices } from './slices.js';
import { type CalendarAssigner, isOnGrid, type RegularAssigner, type WindowSpec } from './spec.js';

/** Combining a row earns one credit. Opening an accumulator or a slice costs this many, and combining stops when credit runs out. */
const ACCUMULATOR_COST = 3;
const SLICE_COST = 300;
const BEHIND_COST = 4;
const MOST_CREDIT = 200_000;
/** While combining does not pay, it is tried again on about one row in this many. */
const RETRY_RATIO = 64;
const FEWEST_ROWS = 256;

export type CombinableSpec = WindowSpec & { readonly assigner: RegularAssigner | CalendarAssigner };

/** Whether the windows give the same for a record that comes earlier than it did, and summed up with others. */
export function isCombinable(spec: WindowSpec): spec is CombinableSpec {
  const { assigner, trigger, evictor, aggregates, earlyMs } = spec;
  // An early result would lack the records that the combiners still hold.
  const isPlain = trigger.type === 'default' && !evictor && earlyMs === undefined;
  return (
    isOnGrid(assigner) &&
    assigner.time === 'event' &&
    isPlain &&
    aggregates.every((each) => laneCountOf(each) !== undefined)
  );
}

/** Partial rows have a time in their slice, the lanes of their accumulator, and their key in the column `keyIndex`. */
export function partialLayoutOf({ aggregates }: WindowSpec, keyIndex: number): FrameLayout {
  const laneCount = aggregates.reduce((sum, each) => sum + (laneCountOf(each) ?? 0), 0);
  return { numbers: Array.from({ length: laneCount + 1 }, (_, column) => column), keys: [keyIndex], values: [] };
}

/**
 * Sums up records where they were parsed, so that one partial row for each key and slice crosses the edge in place of
 * them all. It takes only records that are ahead of the watermark, whose windows cannot have fired, and only numbers
 * that add up exactly. It stops by itself where keys repeat too rarely.
 */
export class Combiner {
  readonly #keys = new KeyTable();
  readonly #aggregator: Aggregator;
  readonly #grid: Grid;
  readonly #slices: Slices;
  readonly #waiting = oldestFirst();
  readonly #summedColumns: number[];
  #credit = MOST_CREDIT;

  constructor(
    { assigner, aggregates }: CombinableSpec,
    private readonly keyIndex: number,
  ) {
    this.#aggregator = new Aggregator(aggregates, this.#keys.kernels);
    this.#summedColumns = aggregates.flatMap((each) =>
      each.type === 'sum' || each.type === 'mean' ? [each.number] : [],
    );
    this.#grid = createGrid(assigner);
    this.#slices = new Slices(this.#keys.kernels, this.#grid, (slice) => {
      this.#waiting.set(slice);
      this.#credit -= SLICE_COST;
    });
  }

  get size(): number {
    return this.#aggregator.size;
  }

  /** The first window that has records here. */
  findPending(): Pending | undefined {
    const slice = this.#waiting.peek();
    return slice && pendingWindow(this.#grid.startOf(slice.firstWindow), this.#grid.endOf(slice.firstWindow));
  }

  /** Takes all rows but those in `behind`, or else none. Returns whether it took them. */
  take(columns: Columns, behind: Int32Array): boolean {
    const times = columns.numbers[TIME];
    const count = times.length;
    if (this.#credit < 0) this.#credit += count / RETRY_RATIO;
    if (this.#credit < 0 || count < Math.max(FEWEST_ROWS, behind.length * BEHIND_COST) || !this.#addsUpExactly(columns))
      return false;
    const accumulatorsBefore = this.#aggregator.size;
    this.#keys.kernels.scoped(() => {
      const staged = stageRows(this.#keys, columns, columns.keys[this.keyIndex]);
      let from = 0;
      for (const to of [...behind, count]) {
        this.#slices.addAhead(staged, times, from, to, false);
        from = to + 1;
      }
    });
    this.#keys.sweep();
    this.#credit = Math.min(
      MOST_CREDIT,
      this.#credit + count - (this.#aggregator.size - accumulatorsBefore) * ACCUMULATOR_COST,
    );
    return true;
  }

  /** Hands out the partial rows of every slice that this watermark would make due. */
  drain(watermarkMs: number, send: (partials: Batch) => void): void {
    const due: Slice[] = [];
    for (let slice = this.#waiting.peek(); slice && slice.dueMs <= watermarkMs; slice = this.#waiting.peek()) {
      this.#waiting.delete(slice);
      due.push(slice);
    }
    if (due.length === 0) return;
    for (const entries of this.#slices.list(due, Number.POSITIVE_INFINITY))
      for (const partials of this.#partialsOf(entries)) send(partials);
    for (const slice of due) this.#slices.delete(slice);
  }

  #addsUpExactly({ numbers }: Columns): boolean {
    return withKernels((kernels) =>
      this.#summedColumns.every((column) =>
        kernels.run.addUpExactly(kernels.put(numbers[column]), numbers[column].length),
      ),
    );
  }

  #partialsOf({ keyIds, accumulators, startsMs }: SliceEntries): Batch[] {
    const keys: KeyColumn[] = [];
    keys[this.keyIndex] = this.#keys.columnOf(keyIds);
    return this.#aggregator.partialsOf(accumulators).map((lanes) => ({
      ...EMPTY_BATCH,
      ordinals: { ...EMPTY_BATCH.ordinals, count: accumulators.length, width: 0 },
      numbers: [startsMs, ...lanes],
      keys,
    }));
  }
}
