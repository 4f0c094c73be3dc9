/* What the operators have in common that handle all their records in the order of time, as the watermark allows. */

import { END_OF_TIME } from '../time/marks.js';
import type { KeyedOperator, KeyedRows, OperatorContext, Pending } from './operator.js';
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
    const { outflow, sequencer } = this.context;
    buffer.watermarkMs = watermarkMs;
    while (!outflow.isFull) {
      if (buffer.hasRecord) this.onRecord(buffer.moment, buffer.takeRecord());
      else if (!buffer.openMoment()) return true;
      else {
        sequencer.reach(buffer.moment.timeMs);
        this.onMoment(buffer.moment);
      }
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
  protected abstract onMoment(moment: Moment): void;

  /** Is called for each of the moment's records in turn. */
  protected abstract onRecord(moment: Moment, index: number): void;
}
