import { TIME } from '../../data/batch.js';
import { itemsAt } from '../../data/lists.js';
import { assert } from '../../errors.js';
import type { KernelExports, Pointer } from '../../kernels/exports.js';
import { expiryMsOf, hasExpired, isDue, isLate, lastMsOf, latenessAt } from '../../kernels/window-rules.js';
import { END_OF_TIME } from '../../time/marks.js';
import type { Aggregator } from '../aggregates/aggregator.js';
import { NO_ACCUMULATOR } from '../aggregates/object-lanes.js';
import { WindowTallies } from '../aggregates/window-tallies.js';
import { type KeyedRows, type OperatorContext, type Pending, pendingWindow } from '../operator.js';
import { LISTED_ENTRIES, type SavedEntries, type StateListing } from '../saved-state.js';
import type { Grid } from './grid.js';
import { OutOfTurnTotals } from './out-of-turn-totals.js';
import { requireEventTime } from './record-times.js';
import type { ResultOutlet } from './results.js';
import { oldestFirst, type Slice, Slices } from './slices.js';
import type { Firing } from './spec.js';
import type { Firings, WindowOperator } from './window-operator.js';

/**
 * Event-time windows on a grid, with the default trigger. A record updates one accumulator of one slice however many windows
 * cover it, and no timer is kept: the slices say what is due.
 */
export class SlicedWindows implements WindowOperator {
  readonly nextClockMs = END_OF_TIME;
  nextWatermarkMs = END_OF_TIME;
  readonly #kernels: KernelExports;
  readonly #slices: Slices;
  /** The slices of a window that has fired change only by stragglers, which are reported one by one. */
  readonly #stragglerTotals: OutOfTurnTotals;
  /** Changes to open windows are found only when those fire early, so these totals are out of date in between. */
  readonly #earlyTotals: OutOfTurnTotals;
  /** Slices wait for their first window to fire, and then for their last one to expire. */
  readonly #waiting = oldestFirst();
  readonly #expiring = oldestFirst();
  #watermarkMs: number;
  /** Set while the windows of a watermark have fired only in part. */
  #firing: Firings | undefined;

  constructor(
    private readonly grid: Grid,
    private readonly allowedLatenessMs: number,
    private readonly aggregator: Aggregator,
    private readonly results: ResultOutlet,
    private readonly context: OperatorContext,
  ) {
    this.#watermarkMs = context.past.watermarkMs;
    this.#kernels = aggregator.kernels.run;
    this.#slices = new Slices(aggregator.kernels, grid, (slice) => this.#watch(slice));
    this.#stragglerTotals = new OutOfTurnTotals(aggregator, this.#slices);
    this.#earlyTotals = new OutOfTurnTotals(aggregator, this.#slices);
    const tallies = new WindowTallies(aggregator.objects);
    aggregator.kernels.queueListener = tallies;
    if (grid.overlaps) this.#kernels.defineQueues(Number(tallies.isNeeded));
  }

  get stateSize(): number {
    return this.aggregator.size;
  }

  findPending(): Pending | undefined {
    const { grid } = this;
    const window = this.#nextWindow(grid.firstWindowOf(this.#watermarkMs + 1));
    return Number.isFinite(window) ? pendingWindow(grid.startOf(window), grid.endOf(window)) : undefined;
  }

  onRows(rows: KeyedRows, from: number, to: number): number {
    const { columns, keyIds, accumulators } = rows.staged;
    this.aggregator.objects.columns = rows.batch;
    let row = from;
    while (row < to && !this.context.outflow.isFull) {
      row = this.#kernels.addToSlices(columns, keyIds, accumulators, row, to, this.#watermarkMs, 0);
      if (row < to) this.#addWithCare(rows, row++);
    }
    return row;
  }

  onPartials({ staged, batch }: KeyedRows): void {
    this.#slices.addAhead(staged, batch.numbers[TIME], 0, batch.ordinals.count, true);
  }

  onWatermark(watermarkMs: number): boolean {
    const previousMs = this.#watermarkMs;
    this.#watermarkMs = watermarkMs;
    if (watermarkMs < this.nextWatermarkMs) return true;
    this.#firing ??= this.#fireSince(previousMs);
    if (this.#firing.next().done) this.#firing = undefined;
    return !this.#firing;
  }

  *fireChanged(sinceMs: number): Firings {
    const { grid } = this;
    const { keys, sequencer, outflow } = this.context;
    for (const [window, keyIds] of [...this.#takeChanges(sinceMs)].sort(([left], [right]) => left - right)) {
      sequencer.reach(lastMsOf(grid.endOf(window)));
      for (const keyId of keyIds.sort(keys.compare)) {
        if (outflow.isFull) yield;
        this.#fireOne(window, keyId, 'early');
      }
    }
  }

  /** By open window, the keys for which it has changed. */
  #takeChanges(sinceMs: number): Map<number, number[]> {
    const { grid } = this;
    const firstIndex = Number.isFinite(sinceMs) ? grid.sliceOf(sinceMs) : sinceMs;
    const slices = [...this.#slices.byIndex.values()].filter(({ index }) => index >= firstIndex);
    const changes = new Map<number, number[]>();
    /** By key id: the last window that it has been listed for. */
    const listedWindows = new Map<number, number>();
    for (const slice of slices.sort((left, right) => left.index - right.index)) {
      let firstOpen = slice.firstWindow;
      while (firstOpen <= slice.lastWindow && isDue(grid.endOf(firstOpen), this.#watermarkMs)) firstOpen++;
      for (const keyId of this.#takeChangedKeys(slice)) {
        const listed = listedWindows.get(keyId) ?? Number.NEGATIVE_INFINITY;
        for (let window = Math.max(firstOpen, listed + 1); window <= slice.lastWindow; window++)
          if (!changes.get(window)?.push(keyId)) changes.set(window, [keyId]);
        listedWindows.set(keyId, slice.lastWindow);
        this.#earlyTotals.invalidate(keyId, slice.index);
      }
    }
    return changes;
  }

  *#takeChangedKeys(slice: Slice): Generator<number, void> {
    for (const { keyIds, accumulators } of this.#slices.list([slice], LISTED_ENTRIES))
      for (let entry = 0; entry < keyIds.length; entry++)
        if (this.aggregator.takeChange(accumulators[entry])) yield keyIds[entry];
  }

  *listState(): Iterable<StateListing> {
    const slices = [...this.#slices.byIndex.values()].sort((left, right) => left.index - right.index);
    for (const { keyIds, accumulators, startsMs } of this.#slices.list(slices, LISTED_ENTRIES)) {
      const select = (indexes: Int32Array): SavedEntries => ({
        type: 'slices',
        startsMs: itemsAt(startsMs, indexes),
        accumulators: this.aggregator.save(itemsAt(accumulators, indexes)),
      });
      yield { keyIds, select };
    }
  }

  /** A slice whose first window has fired enters the queues with the next one, as one that a straggler made does. */
  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'slices', 'an operator restores what its kind saved');
    for (let entry = 0; entry < keyIds.length; entry++) {
      const slice = this.#slices.at(saved.startsMs[entry]);
      const accumulator = this.#kernels.addAccumulatorToSlice(slice.accumulators, keyIds[entry]);
      this.aggregator.restore(accumulator, saved.accumulators, entry);
    }
  }

  /** For a row that is a straggler, or late, or whose slice the kernels do not have at hand. */
  #addWithCare(rows: KeyedRows, row: number): void {
    const { grid } = this;
    const watermarkMs = this.#watermarkMs;
    const allowedLatenessMs = latenessAt(watermarkMs, this.allowedLatenessMs, this.context.past.forgottenUpToMs);
    const timeMs = rows.batch.numbers[TIME][row];
    requireEventTime(timeMs);
    const lastWindow = grid.lastWindowOf(timeMs);
    const lastEndMs = grid.endOf(lastWindow);
    if (timeMs >= lastEndMs || hasExpired(lastEndMs, allowedLatenessMs, watermarkMs)) {
      if (isLate(timeMs, allowedLatenessMs, watermarkMs)) this.context.reportLate(rows, row, watermarkMs);
      return;
    }
    const slice = this.#slices.at(timeMs);
    const keyId = rows.keyIds[row];
    const knownAccumulator = this.#kernels.accumulatorInSlice(slice.accumulators, keyId);
    const accumulator =
      knownAccumulator === NO_ACCUMULATOR
        ? this.#kernels.addAccumulatorToSlice(slice.accumulators, keyId)
        : knownAccumulator;
    this.aggregator.addRow(accumulator, rows.batch, row);
    if (slice.dueMs > watermarkMs) {
      this.#kernels.cacheSlice(slice.accumulators, timeMs);
      return;
    }
    if (hasExpired(grid.endOf(slice.firstWindow), allowedLatenessMs, watermarkMs))
      this.context.reportMiss(timeMs, watermarkMs);
    this.#stragglerTotals.invalidate(keyId, slice.index);
    if (slice.hasEntered && !isDue(lastEndMs, watermarkMs)) {
      if (knownAccumulator === NO_ACCUMULATOR) this.#kernels.enqueueAccumulator(keyId, accumulator, slice.index);
      else this.#kernels.invalidateQueue(keyId, accumulator);
    }
    this.context.sequencer.follow(rows.batch.ordinals, row);
    // A straggler fires again each of its windows that is due and not yet forgotten, the latest first.
    const lastDue = Math.min(lastWindow, grid.firstWindowOf(watermarkMs + 1) - 1);
    for (let window = lastDue; window >= slice.firstWindow; window--) {
      if (hasExpired(grid.endOf(window), allowedLatenessMs, watermarkMs)) break;
      this.#fireOne(window, keyId, 'late');
    }
  }

  #watch(slice: Slice): void {
    (isDue(this.grid.endOf(slice.lastWindow), this.#watermarkMs) ? this.#expiring : this.#waiting).set(slice);
    this.nextWatermarkMs = Math.min(this.nextWatermarkMs, slice.dueMs);
  }

  /** The first window from `earliest` on that has a record, or Infinity. Gaps in the data are jumped, not walked. */
  #nextWindow(earliest: number): number {
    return this.#kernels.queuedKeyCount() === 0
      ? Math.max(earliest, this.#waiting.peek()?.firstWindow ?? END_OF_TIME)
      : earliest;
  }

  *#fireSince(previousMs: number): Firings {
    const { grid } = this;
    const watermarkMs = this.#watermarkMs;
    let window = this.#nextWindow(grid.firstWindowOf(previousMs + 1));
    for (; window < END_OF_TIME && isDue(grid.endOf(window), watermarkMs); window = this.#nextWindow(window + 1)) {
      yield* this.#fire(window);
      this.#expire(lastMsOf(grid.endOf(window)));
    }
    this.nextWatermarkMs = Math.min(lastMsOf(grid.endOf(window)), this.#expire(watermarkMs));
  }

  *#fire(window: number): Firings {
    const { grid } = this;
    const kernels = this.#kernels;
    this.context.sequencer.reach(lastMsOf(grid.endOf(window)));
    for (let slice = this.#waiting.peek(); slice && slice.firstWindow <= window; slice = this.#waiting.peek()) {
      const { accumulators: own, index } = slice;
      if (grid.overlaps) kernels.enqueueSlice(own, index);
      else
        yield* this.#emitAll(window, kernels.sizeOfSlice(own), (keyIds, accumulators) =>
          kernels.listSlice(own, keyIds, accumulators),
        );
      slice.hasEntered = true;
      this.#waiting.delete(slice);
      this.#expiring.set(slice);
    }
    if (!grid.overlaps) return;
    // Pivots are at fixed times, so the order of floating-point additions does not depend on a run's history.
    const pivot = this.#firstSliceOf((Math.floor(window / grid.slidesPerWindow) + 1) * grid.slidesPerWindow);
    yield* this.#emitAll(
      window,
      kernels.queuedKeyCount(),
      (keyIds, accumulators) => kernels.listQueues(pivot, keyIds, accumulators),
      (keyIds) => kernels.advanceQueues(this.#firstSliceOf(window + 1), keyIds),
    );
  }

  *#emitAll(
    window: number,
    count: number,
    list: (keyIds: Pointer, accumulators: Pointer) => void,
    finish?: (keyIds: Pointer) => void,
  ): Firings {
    const { grid, results } = this;
    // Not reserved, because the lists must outlast whatever the stage reserves and releases while this has stopped.
    const keyIds = this.#kernels.allocate(count * 8) >>> 0;
    const accumulators = keyIds + count * 4;
    list(keyIds, accumulators);
    for (let done = 0; done < count; ) {
      if (this.context.outflow.isFull) yield;
      done += results.emitSome(
        keyIds + done * 4,
        accumulators + done * 4,
        count - done,
        grid.startOf(window),
        grid.endOf(window),
      );
    }
    finish?.(keyIds);
    this.#kernels.free(keyIds);
  }

  /** Fires one key's window out of turn. */
  #fireOne(window: number, keyId: number, firing: Firing): void {
    const { grid } = this;
    const endMs = grid.endOf(window);
    const totals = firing === 'early' ? this.#earlyTotals : this.#stragglerTotals;
    const accumulators = totals.gather(keyId, this.#firstSliceOf(window), grid.sliceOf(lastMsOf(endMs)));
    const whole = accumulators.length === 1 ? accumulators[0] : this.aggregator.allocate();
    if (accumulators.length > 1) for (const accumulator of accumulators) this.aggregator.merge(whole, accumulator);
    this.results.emit(keyId, grid.startOf(window), endMs, whole, firing);
    if (accumulators.length > 1) this.aggregator.free(whole);
  }

  #firstSliceOf(window: number): number {
    return this.grid.sliceOf(this.grid.startOf(window));
  }

  /** Forgets the slices that have expired at this watermark, and returns when the next will. */
  #expire(watermarkMs: number): number {
    for (let slice = this.#expiring.peek(); slice; slice = this.#expiring.peek()) {
      const expiryMs = expiryMsOf(this.grid.endOf(slice.lastWindow), this.allowedLatenessMs);
      if (expiryMs > watermarkMs) return expiryMs;
      this.#expiring.delete(slice);
      this.#slices.delete(slice);
    }
    return END_OF_TIME;
  }
}
