import { TIME } from '../../data/batch.js';
import { assert } from '../../errors.js';
import type { KernelExports } from '../../kernels/exports.js';
import { isLate, lastMsOf } from '../../kernels/window-rules.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/marks.js';
import type { Aggregator } from '../aggregates/aggregator.js';
import { NO_ACCUMULATOR } from '../aggregates/object-lanes.js';
import { type KeyedOperator, type KeyedRows, type OperatorContext, type Pending, pendingWindow } from '../operator.js';
import type { OwnEntries, SavedEntries, SavedState } from '../saved-state.js';
import { requireEventTime, sessionEndOf } from './record-times.js';
import type { ResultOutlet } from './results.js';
import type { Firing, SessionAssigner } from './spec.js';

/** Event-time sessions with the default trigger. The kernels keep and merge them, and this puts out what they find. */
export class SessionWindows implements KeyedOperator {
  readonly nextClockMs = END_OF_TIME;
  readonly #kernels: KernelExports;
  #watermarkMs = START_OF_TIME;

  constructor(
    private readonly assigner: SessionAssigner,
    private readonly allowedLatenessMs: number,
    private readonly aggregator: Aggregator,
    private readonly results: ResultOutlet,
    private readonly context: OperatorContext,
  ) {
    this.#kernels = aggregator.kernels.run;
    if ('gapMs' in assigner) this.#kernels.defineSessions(assigner.gapMs, -1, allowedLatenessMs);
    else this.#kernels.defineSessions(0, assigner.gapOf, allowedLatenessMs);
  }

  get nextWatermarkMs(): number {
    return this.#kernels.nextAlarmMs();
  }

  get stateSize(): number {
    return this.aggregator.size;
  }

  findPending(): Pending | undefined {
    const accumulator = this.#kernels.earliestOpenSession(this.#watermarkMs);
    return accumulator === NO_ACCUMULATOR
      ? undefined
      : pendingWindow(this.#kernels.sessionStartMs(accumulator), this.#kernels.sessionEndMs(accumulator));
  }

  onRows(rows: KeyedRows, from: number, to: number): number {
    const { columns, keyIds } = rows.staged;
    this.aggregator.objects.columns = rows.batch;
    let row = from;
    while (row < to && !this.context.outflow.isFull) {
      row = this.#kernels.addToSessions(columns, keyIds, row, to, this.#watermarkMs);
      if (row < to) this.#onUnusual(rows, row++, this.#kernels.accumulatorOfStraggler());
    }
    return row;
  }

  onWatermark(watermarkMs: number): boolean {
    const kernels = this.#kernels;
    this.#watermarkMs = watermarkMs;
    while (!this.context.outflow.isFull) {
      const accumulator = kernels.nextDueSession(watermarkMs);
      if (accumulator === NO_ACCUMULATOR) return true;
      this.context.sequencer.reach(lastMsOf(kernels.sessionEndMs(accumulator)));
      this.#emit(kernels.keyOfDueSession(), accumulator, 'on-time');
    }
    return false;
  }

  save(): SavedState {
    const count = this.aggregator.size;
    const [keyIds, accumulators] = this.aggregator.kernels.scoped((kernels) => {
      const lists = [kernels.reserve(count * 4), kernels.reserve(count * 4)];
      kernels.run.listSessions(lists[0], lists[1]);
      return lists.map((list) => kernels.int32(list, count).slice());
    });
    const startsMs = Float64Array.from(accumulators, this.#kernels.sessionStartMs);
    const endsMs = Float64Array.from(accumulators, this.#kernels.sessionEndMs);
    return { keyIds, entries: { type: 'sessions', startsMs, endsMs, cells: this.aggregator.save(accumulators) } };
  }

  restore(saved: SavedEntries, own: OwnEntries, watermarkMs: number): void {
    assert(saved.type === 'sessions', 'an operator restores what its kind saved');
    this.#watermarkMs = watermarkMs;
    for (const [entry, keyId] of own) {
      const accumulator = this.#kernels.restoreSession(keyId, saved.startsMs[entry], saved.endsMs[entry], watermarkMs);
      this.aggregator.restore(accumulator, saved.cells, entry);
    }
  }

  /** The row has joined a session that is due, or else it is invalid or too late to have one. */
  #onUnusual(rows: KeyedRows, row: number, accumulator: number): void {
    if (accumulator !== NO_ACCUMULATOR) {
      this.context.sequencer.follow(rows.batch.ordinals, row);
      this.#emit(rows.keyIds[row], accumulator, 'late');
      return;
    }
    const timeMs = rows.batch.numbers[TIME][row];
    requireEventTime(timeMs);
    sessionEndOf(this.assigner, rows.batch, row, timeMs);
    if (isLate(timeMs, this.allowedLatenessMs, this.#watermarkMs))
      this.context.reportLate(rows, row, this.#watermarkMs);
  }

  #emit(keyId: number, accumulator: number, firing: Firing): void {
    this.results.emit(
      keyId,
      this.#kernels.sessionStartMs(accumulator),
      this.#kernels.sessionEndMs(accumulator),
      accumulator,
      firing,
    );
  }
}
