import { TIME } from '../../data/batch.js';
import { Heap, type HeapItem } from '../../data/heap.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/marks.js';
import { type Accumulators, NO_CELL } from '../aggregates/accumulators.js';
import type { KeyedOperator, KeyedRows, OperatorContext } from '../operator.js';
import type { ResultOutlet } from './results.js';
import { expiryMsOf, hasExpired, isDue, isLate, lastMsOf, requireEventTime, sessionEndOf, touches } from './rules.js';
import { Finger, SessionLists } from './session-lists.js';
import type { SessionAssigner } from './spec.js';

/** When to look at a key's sessions again. It is not put off as they grow or merge, so it may come too early. */
interface Alarm extends HeapItem {
  readonly keyId: number;
  timeMs: number;
}

/** Event-time sessions with the default trigger. Each key has one alarm, which most of its records do not touch. */
export class SessionWindows implements KeyedOperator {
  readonly nextClockMs = END_OF_TIME;
  readonly #lists = new SessionLists();
  /** By key id. */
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
    return this.accumulators.size;
  }

  onRows(rows: KeyedRows, from: number, to: number): void {
    const times = rows.batch.numbers[TIME];
    for (let row = from; row < to; row++) this.#add(rows, row, times[row]);
  }

  onWatermark(watermarkMs: number): void {
    this.#watermarkMs = watermarkMs;
    for (let alarm = this.#queue.peek(); alarm && alarm.timeMs <= watermarkMs; alarm = this.#queue.peek()) {
      alarm.timeMs = Math.min(this.#fire(alarm), this.#expire(alarm));
      if (alarm.timeMs < END_OF_TIME) this.#queue.set(alarm);
      else {
        this.#queue.delete(alarm);
        this.context.keys.release(alarm.keyId);
      }
    }
  }

  #add(rows: KeyedRows, row: number, startMs: number): void {
    const lists = this.#lists;
    const watermarkMs = this.#watermarkMs;
    const keyId = rows.keyIds[row];
    const endMs = sessionEndOf(this.assigner, rows.batch, row, startMs);
    let cell = lists.seek(keyId, startMs, Finger.Records);
    let isArmed = false;
    // A session that is still kept has not expired, so neither has one that takes it in.
    if (cell !== NO_CELL && touches(lists.starts[cell], lists.ends[cell], startMs, endMs)) {
      isArmed = !isDue(lists.ends[cell], watermarkMs);
      this.#widen(keyId, cell, startMs, endMs);
    } else cell = this.#open(rows, row, endMs, cell);
    if (cell === NO_CELL) return;
    this.accumulators.addRow(cell, rows.batch, row);
    if (!isArmed) this.#armOrFire(rows, row, cell);
  }

  /** Returns no cell for a record that is too late to have a session of its own. */
  #open(rows: KeyedRows, row: number, endMs: number, neighbour: number): number {
    const startMs = rows.batch.numbers[TIME][row];
    const keyId = rows.keyIds[row];
    requireEventTime(startMs);
    if (hasExpired(endMs, this.allowedLatenessMs, this.#watermarkMs)) {
      if (isLate(startMs, this.allowedLatenessMs, this.#watermarkMs))
        this.context.reportLate(rows, row, this.#watermarkMs);
      return NO_CELL;
    }
    const cell = this.accumulators.allocate();
    this.#lists.insert(keyId, cell, startMs, endMs, neighbour);
    if (neighbour === NO_CELL) this.context.keys.retain(keyId);
    while (this.#alarms.length <= keyId)
      this.#alarms.push({ keyId: this.#alarms.length, timeMs: END_OF_TIME, heapIndex: -1 });
    return cell;
  }

  /** Takes in the later sessions that the wider one then touches. */
  #widen(keyId: number, cell: number, startMs: number, endMs: number): void {
    const { starts, ends, nexts } = this.#lists;
    if (startMs < starts[cell]) starts[cell] = startMs;
    if (endMs <= ends[cell]) return;
    ends[cell] = endMs;
    for (let next = nexts[cell]; next !== NO_CELL && starts[next] <= ends[cell]; next = nexts[cell]) {
      ends[cell] = Math.max(ends[cell], ends[next]);
      this.accumulators.merge(cell, next);
      this.#remove(keyId, next);
    }
  }

  /** For a session that is new, or that had fired before this record. */
  #armOrFire({ batch, keyIds }: KeyedRows, row: number, cell: number): void {
    const alarm = this.#alarms[keyIds[row]];
    const endMs = this.#lists.ends[cell];
    const isStraggler = isDue(endMs, this.#watermarkMs);
    const timeMs = isStraggler ? expiryMsOf(endMs, this.allowedLatenessMs) : lastMsOf(endMs);
    if (timeMs < alarm.timeMs) {
      alarm.timeMs = timeMs;
      this.#queue.set(alarm);
    }
    if (!isStraggler) return;
    this.context.sequencer.follow(batch.paths, row);
    this.results.emit(alarm.keyId, this.#lists.starts[cell], endMs, cell, 'late');
  }

  /** Fires the session that is due just at the alarm's time, if there is one. Returns when the key's next will be. */
  #fire({ keyId, timeMs }: Alarm): number {
    const { starts, ends, nexts } = this.#lists;
    let cell = this.#lists.seek(keyId, timeMs + 1, Finger.Alarms);
    if (lastMsOf(ends[cell]) === timeMs) {
      this.context.sequencer.reach(timeMs);
      this.results.emit(keyId, starts[cell], ends[cell], cell, 'on-time');
    }
    if (isDue(ends[cell], timeMs)) cell = nexts[cell];
    return cell === NO_CELL ? END_OF_TIME : lastMsOf(ends[cell]);
  }

  /** Forgets the sessions that have expired by the alarm's time. Returns when the key's next will. */
  #expire({ keyId, timeMs }: Alarm): number {
    for (let cell = this.#lists.headOf(keyId); cell !== NO_CELL; cell = this.#lists.headOf(keyId)) {
      const expiryMs = expiryMsOf(this.#lists.ends[cell], this.allowedLatenessMs);
      if (expiryMs > timeMs) return expiryMs;
      this.#remove(keyId, cell);
    }
    return END_OF_TIME;
  }

  #remove(keyId: number, cell: number): void {
    this.#lists.remove(keyId, cell);
    this.accumulators.free(cell);
  }
}
