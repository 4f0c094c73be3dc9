import { TIME } from '../../data/batch.js';
import { Heap, type HeapItem } from '../../data/heap.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/marks.js';
import { type Accumulators, NO_CELL } from '../aggregates/accumulators.js';
import type { KeyedOperator, KeyedRows, OperatorContext } from '../operator.js';
import type { ResultOutlet } from './results.js';
import { expiryMsOf, hasExpired, isDue, isLate, lastMsOf, requireEventTime, sessionEndOf, touches } from './rules.js';
import { SessionLists } from './session-lists.js';
import type { SessionAssigner } from './spec.js';

/** When to look at a session again. It is not moved as the session grows, so it may come too early. */
interface Alarm extends HeapItem {
  readonly cell: number;
  keyId: number;
  timeMs: number;
  hasFired: boolean;
}

/** Event-time sessions with the default trigger. A record that only extends a session touches no timer. */
export class SessionWindows implements KeyedOperator {
  readonly nextClockMs = END_OF_TIME;
  readonly #lists = new SessionLists();
  /** By cell. */
  readonly #alarms: Alarm[] = [];
  readonly #queue: Heap<Alarm>;
  #watermarkMs = START_OF_TIME;

  constructor(
    private readonly assigner: SessionAssigner,
    private readonly allowedLatenessMs: number,
    private readonly accumulators: Accumulators,
    private readonly results: ResultOutlet,
    private readonly context: OperatorContext,
  ) {
    const { compare } = context.keys;
    this.#queue = new Heap((left, right) => {
      if (left.timeMs !== right.timeMs) return left.timeMs < right.timeMs;
      return compare(left.keyId, right.keyId) < 0;
    });
  }

  get stateSize(): number {
    return this.#queue.size;
  }

  onRows(rows: KeyedRows, from: number, to: number): void {
    for (let row = from; row < to; ) {
      const stop = this.#extendSessions(rows, row, to);
      this.accumulators.addRows(rows, row, stop);
      if (stop < to) this.#addWithCare(rows, stop);
      row = stop + 1;
    }
  }

  onWatermark(watermarkMs: number): void {
    this.#watermarkMs = watermarkMs;
    for (let alarm = this.#queue.peek(); alarm && alarm.timeMs <= watermarkMs; alarm = this.#queue.peek()) {
      const { keyId, cell, timeMs } = alarm;
      const endMs = this.#lists.ends[cell];
      if (!alarm.hasFired && timeMs === lastMsOf(endMs)) {
        this.context.sequencer.reach(timeMs);
        this.results.emit(keyId, this.#lists.starts[cell], endMs, cell, 'on-time');
        alarm.hasFired = true;
      }
      if (alarm.hasFired && timeMs === expiryMsOf(endMs, this.allowedLatenessMs)) this.#remove(keyId, cell);
      else this.#arm(alarm);
    }
  }

  /** The hot loop. It stops at a row that does more than join one session that has not fired, and returns that row. */
  #extendSessions({ batch, keyIds, staged }: KeyedRows, from: number, to: number): number {
    const times = batch.numbers[TIME];
    const lists = this.#lists;
    const { starts, ends, nexts } = lists;
    const { words } = this.context.keys.kernels;
    for (let row = from; row < to; row++) {
      const startMs = times[row];
      const endMs = sessionEndOf(this.assigner, batch, row, startMs);
      const cell = lists.seek(keyIds[row], startMs);
      if (
        cell === NO_CELL ||
        !touches(starts[cell], ends[cell], startMs, endMs) ||
        isDue(ends[cell], this.#watermarkMs)
      )
        return row;
      if (nexts[cell] !== NO_CELL && starts[nexts[cell]] <= endMs) return row;
      if (startMs < starts[cell]) starts[cell] = startMs;
      if (endMs > ends[cell]) ends[cell] = endMs;
      words[(staged.cells >>> 2) + row] = cell;
    }
    return to;
  }

  #addWithCare(rows: KeyedRows, row: number): void {
    const { batch, keyIds } = rows;
    const lists = this.#lists;
    const watermarkMs = this.#watermarkMs;
    const keyId = keyIds[row];
    const startMs = batch.numbers[TIME][row];
    requireEventTime(startMs);
    const endMs = sessionEndOf(this.assigner, batch, row, startMs);
    let cell = lists.seek(keyId, startMs);
    // A session that is still kept has not expired, so neither has one that takes it in.
    if (cell !== NO_CELL && touches(lists.starts[cell], lists.ends[cell], startMs, endMs))
      this.#widen(keyId, cell, startMs, endMs);
    else if (!hasExpired(endMs, this.allowedLatenessMs, watermarkMs)) cell = this.#open(keyId, startMs, endMs, cell);
    else {
      if (isLate(startMs, this.allowedLatenessMs, watermarkMs)) this.context.reportLate(rows, row, watermarkMs);
      return;
    }
    this.accumulators.addRow(cell, batch, row);
    const alarm = this.#alarms[cell];
    alarm.hasFired = isDue(lists.ends[cell], watermarkMs);
    this.#arm(alarm);
    if (!alarm.hasFired) return;
    this.context.sequencer.follow(batch.paths, row);
    this.results.emit(keyId, lists.starts[cell], lists.ends[cell], cell, 'late');
  }

  #open(keyId: number, startMs: number, endMs: number, neighbour: number): number {
    const cell = this.accumulators.allocate();
    this.#lists.insert(keyId, cell, startMs, endMs, neighbour);
    this.#alarms[cell] ??= { cell, keyId, timeMs: startMs, hasFired: false, heapIndex: -1 };
    this.#alarms[cell].keyId = keyId;
    this.context.keys.retain(keyId);
    return cell;
  }

  /** Takes in the later sessions that the wider one then touches. */
  #widen(keyId: number, cell: number, startMs: number, endMs: number): void {
    const { starts, ends, nexts } = this.#lists;
    starts[cell] = Math.min(starts[cell], startMs);
    ends[cell] = Math.max(ends[cell], endMs);
    for (let next = nexts[cell]; next !== NO_CELL && starts[next] <= ends[cell]; next = nexts[cell]) {
      ends[cell] = Math.max(ends[cell], ends[next]);
      this.accumulators.merge(cell, next);
      this.#remove(keyId, next);
    }
  }

  #arm(alarm: Alarm): void {
    const endMs = this.#lists.ends[alarm.cell];
    alarm.timeMs = alarm.hasFired ? expiryMsOf(endMs, this.allowedLatenessMs) : lastMsOf(endMs);
    this.#queue.set(alarm);
  }

  #remove(keyId: number, cell: number): void {
    this.#queue.delete(this.#alarms[cell]);
    this.#lists.remove(keyId, cell);
    this.accumulators.free(cell);
    this.context.keys.release(keyId);
  }
}
