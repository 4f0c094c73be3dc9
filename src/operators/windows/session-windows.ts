import { TIME } from '../../data/batch.js';
import { indexesWhere, itemsAt } from '../../data/lists.js';
import { assert } from '../../errors.js';
import type { KernelExports } from '../../kernels/exports.js';
import { hasExpired, isDue, isLate, lastMsOf, latenessAt } from '../../kernels/window-rules.js';
import { END_OF_TIME } from '../../time/marks.js';
import type { Aggregator } from '../aggregates/aggregator.js';
import { NO_ACCUMULATOR } from '../aggregates/object-lanes.js';
import { type KeyedRows, type OperatorContext, type Pending, pendingWindow } from '../operator.js';
import { inParts, type SavedEntries, type StateListing } from '../saved-state.js';
import { requireEventTime, sessionEndOf } from './record-times.js';
import type { ResultOutlet } from './results.js';
import type { Firing, SessionAssigner } from './spec.js';
import type { Firings, WindowOperator } from './window-operator.js';

/** Event-time sessions with the default trigger. The kernels keep and merge them, and this puts out what they find. */
export class SessionWindows implements WindowOperator {
  readonly nextClockMs = END_OF_TIME;
  readonly #kernels: KernelExports;
  #watermarkMs: number;

  constructor(
    private readonly assigner: SessionAssigner,
    private readonly allowedLatenessMs: number,
    private readonly aggregator: Aggregator,
    private readonly results: ResultOutlet,
    private readonly context: OperatorContext,
  ) {
    const { watermarkMs, forgottenUpToMs } = context.past;
    const [gapMs, gapColumn] = 'gapMs' in assigner ? [assigner.gapMs, -1] : [0, assigner.gapOf];
    this.#watermarkMs = watermarkMs;
    this.#kernels = aggregator.kernels.run;
    this.#kernels.defineSessions(gapMs, gapColumn, allowedLatenessMs, forgottenUpToMs);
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
      const missMs = this.#kernels.earliestSessionMissMs();
      if (missMs < Number.POSITIVE_INFINITY) this.context.reportMiss(missMs, this.#watermarkMs);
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

  *fireChanged(): Firings {
    const { keys, sequencer, outflow } = this.context;
    const [keyIds, accumulators] = this.#listSessions();
    const endMsOf = (index: number): number => this.#kernels.sessionEndMs(accumulators[index]);
    const changed = indexesWhere(
      keyIds.length,
      (index) => this.aggregator.takeChange(accumulators[index]) && !isDue(endMsOf(index), this.#watermarkMs),
    );
    changed.sort((left, right) => endMsOf(left) - endMsOf(right) || keys.compare(keyIds[left], keyIds[right]));
    for (const index of changed) {
      if (outflow.isFull) yield;
      sequencer.reach(lastMsOf(endMsOf(index)));
      this.#emit(keyIds[index], accumulators[index], 'early');
    }
  }

  listState(): Iterable<StateListing> {
    const [keyIds, accumulators] = this.#listSessions();
    const select = (indexes: Int32Array): SavedEntries => {
      const own = itemsAt(accumulators, indexes);
      const startsMs = Float64Array.from(own, this.#kernels.sessionStartMs);
      const endsMs = Float64Array.from(own, this.#kernels.sessionEndMs);
      return { type: 'sessions', startsMs, endsMs, accumulators: this.aggregator.save(own) };
    };
    return inParts({ keyIds, select });
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'sessions', 'an operator restores what its kind saved');
    const { startsMs, endsMs } = saved;
    for (let entry = 0; entry < keyIds.length; entry++) {
      // It has fired, and was only kept for an allowed lateness that has since been shortened.
      if (hasExpired(endsMs[entry], this.allowedLatenessMs, this.#watermarkMs)) continue;
      const accumulator = this.#kernels.restoreSession(
        keyIds[entry],
        startsMs[entry],
        endsMs[entry],
        this.#watermarkMs,
      );
      this.aggregator.restore(accumulator, saved.accumulators, entry);
    }
  }

  /** The key and the accumulator of each. */
  #listSessions(): Int32Array[] {
    const count = this.aggregator.size;
    return this.aggregator.kernels.scoped((kernels) => {
      const lists = [kernels.reserve(count * 4), kernels.reserve(count * 4)];
      kernels.run.listSessions(lists[0], lists[1]);
      return lists.map((list) => kernels.int32(list, count).slice());
    });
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
    const latenessMs = latenessAt(this.#watermarkMs, this.allowedLatenessMs, this.context.past.forgottenUpToMs);
    if (isLate(timeMs, latenessMs, this.#watermarkMs)) this.context.reportLate(rows, row, this.#watermarkMs);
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
