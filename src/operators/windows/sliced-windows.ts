import { TIME } from '../../data/batch.js';
import { Heap } from '../../data/heap.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/marks.js';
import { type Accumulators, NO_CELL } from '../aggregates/accumulators.js';
import type { KeyedOperator, KeyedRows, OperatorContext } from '../operator.js';
import type { Grid } from './grid.js';
import type { ResultOutlet } from './results.js';
import { expiryMsOf, hasExpired, isDue, isLate, lastMsOf, requireEventTime } from './rules.js';
import { Slice } from './slice.js';
import { SliceQueues } from './slice-queues.js';

const BLOCK_ROWS = 1024;

const isOlder = (left: Slice, right: Slice): boolean => left.index < right.index;

/**
 * Event-time windows on a grid, with the default trigger. A record updates one cell of one slice however many windows
 * cover it, and no timer is kept: the slices say what is due.
 */
export class SlicedWindows implements KeyedOperator {
  readonly nextClockMs = END_OF_TIME;
  readonly #queues: SliceQueues;
  readonly #slices = new Map<number, Slice>();
  /** Slices wait for their first window to fire, and then for their last one to expire. */
  readonly #waiting = new Heap(isOlder);
  readonly #expiring = new Heap(isOlder);
  #lastSlice: Slice | undefined;
  #watermarkMs = START_OF_TIME;
  /** No watermark below this has anything to do. */
  #nextEventMs = END_OF_TIME;

  constructor(
    private readonly grid: Grid,
    private readonly allowedLatenessMs: number,
    private readonly accumulators: Accumulators,
    private readonly results: ResultOutlet,
    private readonly context: OperatorContext,
  ) {
    this.#queues = new SliceQueues(accumulators, context.keys);
  }

  get stateSize(): number {
    return this.accumulators.size;
  }

  onRows(rows: KeyedRows, from: number, to: number): void {
    for (let row = from; row < to; ) {
      // In blocks, so that the hot loop soon finds the cells that have just been made.
      const end = Math.min(to, row + BLOCK_ROWS);
      const stop = this.#findCells(rows, row, end);
      this.accumulators.addRows(rows, row, stop);
      if (stop < end) this.#addWithCare(rows, stop);
      row = Math.min(stop + 1, end);
    }
  }

  onWatermark(watermarkMs: number): void {
    const previousMs = this.#watermarkMs;
    this.#watermarkMs = watermarkMs;
    if (watermarkMs < this.#nextEventMs) return;
    const { grid } = this;
    let window = this.#nextWindow(grid.firstWindowOf(previousMs + 1));
    for (; window < END_OF_TIME && isDue(grid.endOf(window), watermarkMs); window = this.#nextWindow(window + 1)) {
      this.#fire(window);
      this.#expire(lastMsOf(grid.endOf(window)));
    }
    this.#nextEventMs = Math.min(lastMsOf(grid.endOf(window)), this.#expire(watermarkMs));
  }

  /** Stages each row's cell. It stops at a row that is a straggler or whose slice is not at hand, and returns that row. */
  #findCells({ batch, keyIds, staged }: KeyedRows, from: number, to: number): number {
    const { kernels } = this.context.keys;
    const { offsetMs, slidesPerMs } = this.grid;
    const { numbers, cells, misses } = staged;
    const stop = kernels.run.findCells(
      numbers[TIME],
      staged.keyIds,
      cells,
      misses,
      from,
      to,
      offsetMs,
      slidesPerMs,
      this.#watermarkMs,
    );
    for (let miss = 1, count = kernels.words[misses >>> 2]; miss <= count; miss++) {
      const row = kernels.words[(misses >>> 2) + miss];
      const slice = this.#sliceAt(batch.numbers[TIME][row]);
      // An earlier row of these may have made the cell by now.
      const cell = slice.cellOf(keyIds[row]) || this.#addCell(slice, keyIds[row]);
      kernels.words[(cells >>> 2) + row] = cell;
    }
    return stop;
  }

  #addWithCare(rows: KeyedRows, row: number): void {
    const { grid, allowedLatenessMs } = this;
    const watermarkMs = this.#watermarkMs;
    const timeMs = rows.batch.numbers[TIME][row];
    requireEventTime(timeMs);
    const lastWindow = grid.lastWindowOf(timeMs);
    const lastEndMs = grid.endOf(lastWindow);
    if (timeMs >= lastEndMs || hasExpired(lastEndMs, allowedLatenessMs, watermarkMs)) {
      if (isLate(timeMs, allowedLatenessMs, watermarkMs)) this.context.reportLate(rows, row, watermarkMs);
      return;
    }
    const slice = this.#sliceAt(timeMs);
    const keyId = rows.keyIds[row];
    const knownCell = slice.cellOf(keyId);
    const cell = knownCell === NO_CELL ? this.#addCell(slice, keyId) : knownCell;
    this.accumulators.addRow(cell, rows.batch, row);
    if (slice.dueMs > watermarkMs) {
      slice.cache(timeMs);
      return;
    }
    if (slice.hasEntered && !isDue(lastEndMs, watermarkMs)) {
      if (knownCell === NO_CELL) this.#queues.enqueue(keyId, cell, slice.index);
      else this.#queues.invalidate(keyId);
    }
    this.context.sequencer.follow(rows.batch.paths, row);
    // A straggler fires again each of its windows that is due and not yet forgotten, the latest first.
    const lastDue = Math.min(lastWindow, grid.firstWindowOf(watermarkMs + 1) - 1);
    for (let window = lastDue; window >= slice.firstWindow; window--) {
      if (hasExpired(grid.endOf(window), allowedLatenessMs, watermarkMs)) break;
      this.#fireAgain(window, keyId);
    }
  }

  #sliceAt(timeMs: number): Slice {
    const { grid } = this;
    const last = this.#lastSlice;
    let slice = last && timeMs >= last.startMs && timeMs < last.endMs ? last : this.#slices.get(grid.sliceOf(timeMs));
    if (!slice) {
      slice = new Slice(this.context.keys.kernels, grid, timeMs);
      this.#slices.set(slice.index, slice);
      (isDue(grid.endOf(slice.lastWindow), this.#watermarkMs) ? this.#expiring : this.#waiting).set(slice);
      this.#nextEventMs = Math.min(this.#nextEventMs, slice.dueMs);
    }
    this.#lastSlice = slice;
    return slice;
  }

  #addCell(slice: Slice, keyId: number): number {
    const cell = this.accumulators.allocate();
    slice.add(keyId, cell);
    this.context.keys.retain(keyId);
    return cell;
  }

  /** The first window from `earliest` on that has a record, or Infinity. Gaps in the data are jumped, not walked. */
  #nextWindow(earliest: number): number {
    return this.#queues.isEmpty ? Math.max(earliest, this.#waiting.peek()?.firstWindow ?? END_OF_TIME) : earliest;
  }

  #fire(window: number): void {
    const { grid } = this;
    for (let slice = this.#waiting.peek(); slice && slice.firstWindow <= window; slice = this.#waiting.peek()) {
      const { index } = slice;
      slice.eachCell((keyId, cell) => this.#queues.enqueue(keyId, cell, index));
      slice.hasEntered = true;
      this.#waiting.delete(slice);
      this.#expiring.set(slice);
    }
    const startMs = grid.startOf(window);
    const endMs = grid.endOf(window);
    // Pivots are at fixed times, so the order of floating-point additions does not depend on a run's history.
    const pivotWindow = (Math.floor(window / grid.overlap) + 1) * grid.overlap;
    this.context.sequencer.reach(lastMsOf(endMs));
    this.#queues.fire(this.#firstSliceOf(pivotWindow), this.#firstSliceOf(window + 1), (keyId, cell) =>
      this.results.emit(keyId, startMs, endMs, cell, 'on-time'),
    );
  }

  #fireAgain(window: number, keyId: number): void {
    const { grid } = this;
    const endMs = grid.endOf(window);
    const cells: number[] = [];
    for (let index = this.#firstSliceOf(window), last = grid.sliceOf(lastMsOf(endMs)); index <= last; index++) {
      const cell = this.#slices.get(index)?.cellOf(keyId) ?? NO_CELL;
      if (cell !== NO_CELL) cells.push(cell);
    }
    const whole = cells.length === 1 ? cells[0] : this.accumulators.allocate();
    if (cells.length > 1) for (const cell of cells) this.accumulators.merge(whole, cell);
    this.results.emit(keyId, grid.startOf(window), endMs, whole, 'late');
    if (cells.length > 1) this.accumulators.free(whole);
  }

  #firstSliceOf(window: number): number {
    return this.grid.sliceOf(this.grid.startOf(window));
  }

  /** Forgets the slices that have expired at this watermark, and returns when the next will. */
  #expire(watermarkMs: number): number {
    for (let slice = this.#expiring.peek(); slice; slice = this.#expiring.peek()) {
      const expiryMs = expiryMsOf(this.grid.endOf(slice.lastWindow), this.allowedLatenessMs);
      if (expiryMs > watermarkMs) return expiryMs;
      slice.eachCell((keyId, cell) => {
        this.accumulators.free(cell);
        this.context.keys.release(keyId);
      });
      this.#expiring.delete(slice);
      this.#slices.delete(slice.index);
      this.#lastSlice = undefined;
      slice.free();
    }
    return END_OF_TIME;
  }
}
