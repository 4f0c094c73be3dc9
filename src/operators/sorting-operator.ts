/* What the operators have in common that handle all their records in the order of time, as the watermark allows. */

import { END_OF_TIME } from '../time/marks.js';
import type { KeyedOperator, KeyedRows, OperatorContext, Pending } from './operator.js';
import { PREFETCHED_ROWS } from './prefetch.js';
import type { StoredInput } from './row-store.js';
import type { SavedEntries, StateListing } from './saved-state.js';
import { type Moment, TimeBuffer } from './time-buffer.js';

/** What such an operator remembers of the records that it has handled. */
export interface History {
  readonly size: number;
  /** No watermark below this makes it forget anything. */
  readonly nextMs: number;
  /** Forgets what no record beyond the watermark can need. */
  expire(watermarkMs: number): void;
  listState(): Iterable<StateListing>;
  restore(saved: SavedEntries, keyIds: Int32Array): void;
}

export abstract class SortingOperator implements KeyedOperator {
  readonly nextClockMs = END_OF_TIME;
  protected readonly buffer: TimeBuffer;
  protected abstract readonly history: History;

  constructor(
    protected readonly context: OperatorContext,
    inputs?: readonly StoredInput[],
  ) {
    this.buffer = new TimeBuffer(context, inputs);
  }

  get nextWatermarkMs(): number {
    return Math.min(this.buffer.nextMs, this.history.nextMs);
  }

  get stateSize(): number {
    return this.buffer.size + this.history.size;
  }

  findPending(): Pending | undefined {
    return this.buffer.findPending();
  }

  onRows(rows: KeyedRows, from: number, to: number): number {
    return this.buffer.add(rows, from, to);
  }

  onWatermark(watermarkMs: number): boolean {
    const { buffer } = this;
    const { moment } = buffer;
    const { outflow, sequencer } = this.context;
    buffer.watermarkMs = watermarkMs;
    while (!outflow.isFull) {
      if (moment.next === moment.end) {
        if (!buffer.openMoment()) return true;
        sequencer.reach(moment.timeMs);
        this.onMoment?.(moment);
      }
      const end = Math.min(moment.end, moment.next + PREFETCHED_ROWS);
      this.onRecords(moment, moment.next, end);
      moment.next = end;
    }
    return false;
  }

  onRoundEnd(): void {
    this.buffer.endRound();
    this.history.expire(this.buffer.watermarkMs);
  }

  *listState(): Iterable<StateListing> {
    yield* this.history.listState();
    yield* this.buffer.listState();
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    if (saved.type === 'waiting') this.buffer.restore(saved, keyIds);
    else this.history.restore(saved, keyIds);
  }

  /** The buffer has opened a moment, and none of its records has been handled yet. */
  protected onMoment?(moment: Moment): void;

  /** Is called for the moment's records in turn, a few at a time. */
  protected abstract onRecords(moment: Moment, from: number, to: number): void;
}
