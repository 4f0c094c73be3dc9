/*
 * The interval join. Records wait as they arrived, packed, and a pair is made by copying their words. So a record becomes
 * an object only if it has matched and a function then reads the pair.
 */

import { RECORD, TIME } from '../../data/batch.js';
import { ExpiryQueue } from '../../data/expiry-queue.js';
import { itemsAt, mapIndexes } from '../../data/lists.js';
import { assert } from '../../errors.js';
import { END_OF_TIME } from '../../time/marks.js';
import type { KeyedOperator, KeyedRows, OperatorContext, Pending } from '../operator.js';
import { RowStore, WHOLE_RECORDS } from '../row-store.js';
import { inParts, type SavedEntries, type StateListing } from '../saved-state.js';
import { TimeLists } from '../time-lists.js';
import { requireEventTime } from '../windows/record-times.js';
import { NO_ROW, PairOutlet } from './pair-outlet.js';
import { UnmatchedAlarms } from './unmatched-alarms.js';

export const JOIN_TYPES = ['inner', 'left', 'right', 'full'] as const;
/** An outer join also puts out the records that match nothing: those of its left side, of its right side, or of both. */
export type JoinType = (typeof JOIN_TYPES)[number];

/** A pair matches if the right record's time, less the left one's, is within these bounds, inclusive. */
export interface JoinSpec {
  readonly lowerMs: number;
  readonly upperMs: number;
  /** The plans in checkpoints of format 1 have none, and are inner. */
  readonly type?: JoinType | undefined;
}

/** What follows from the spec for the records of one side. */
interface SideRules {
  /** The bounds on a partner's time, less the record's own. */
  readonly lowerMs: number;
  readonly upperMs: number;
  /** A record is dropped when the watermark is this far past it. */
  readonly lifeMs: number;
  readonly keepsUnmatched: boolean;
}

function rulesOf({ lowerMs, upperMs, type = 'inner' }: JoinSpec): SideRules[] {
  // A record right at the watermark is still taken. So only the watermark after that proves that no partner will come.
  const lifeMsOf = (reachMs: number): number => Math.max(0, reachMs) + (type === 'inner' ? 0 : 1);
  return [
    { lowerMs, upperMs, lifeMs: lifeMsOf(upperMs), keepsUnmatched: type === 'left' || type === 'full' },
    {
      lowerMs: -upperMs,
      upperMs: -lowerMs,
      lifeMs: lifeMsOf(-lowerMs),
      keepsUnmatched: type === 'right' || type === 'full',
    },
  ];
}

/** Numbers the two sides of every key. */
const listOf = (keyId: number, side: number): number => keyId * 2 + side;

/** An item is a row of the store. Its bits are flipped, which makes it negative, while it is due to go out unmatched. */
const rowOf = (item: number): number => (item < 0 ? ~item : item);

export class IntervalJoin implements KeyedOperator {
  readonly nextClockMs = END_OF_TIME;
  /** The records that wait, by `listOf`. */
  readonly #waiting: TimeLists;
  /** When each of them expires, with its list. */
  readonly #expiries = new ExpiryQueue();
  readonly #alarms = new UnmatchedAlarms(
    (list, expiryMs) => this.#nextUnmatched(list, expiryMs) !== this.#waiting.endOf(list),
  );
  /** By side. */
  readonly #rules: readonly SideRules[];
  readonly #pairs: PairOutlet;
  readonly #store: RowStore;
  #watermarkMs: number;
  /** Whether what the watermark has passed is gone. */
  #hasExpired = true;

  constructor(
    spec: JoinSpec,
    private readonly context: OperatorContext,
  ) {
    this.#watermarkMs = context.past.watermarkMs;
    this.#rules = rulesOf(spec);
    this.#waiting = new TimeLists(context.keys.kernels.run);
    this.#pairs = new PairOutlet(context);
    this.#store = new RowStore(WHOLE_RECORDS, context.shapes);
  }

  get nextWatermarkMs(): number {
    return this.#expiries.nextMs;
  }

  get stateSize(): number {
    return this.#expiries.size;
  }

  findPending(): Pending | undefined {
    const due = this.#alarms.findNextMs();
    return due === undefined ? undefined : { due, isRecord: true };
  }

  onRows(rows: KeyedRows, from: number, to: number): number {
    const { input: side, batch, keyIds } = rows;
    if (from === 0) this.#waiting.prefetchPairs(keyIds);
    let row = from;
    for (; row < to && !this.context.outflow.isFull; row++) {
      const timeMs = batch.numbers[TIME][row];
      requireEventTime(timeMs);
      // Unlike a window, a join takes a record whose time equals the watermark.
      if (timeMs < this.#watermarkMs) {
        this.context.reportLate(rows, row, this.#watermarkMs);
        continue;
      }
      if (timeMs === this.#watermarkMs) this.#expire();
      const stored = this.#store.add(batch, row, row + 1);
      this.context.sequencer.follow(batch.ordinals, row);
      const hasMatched = this.#match(side, keyIds[row], timeMs, stored);
      this.#keep(side, keyIds[row], timeMs, stored, !hasMatched && this.#rules[side].keepsUnmatched);
    }
    return row;
  }

  onWatermark(watermarkMs: number): boolean {
    this.#watermarkMs = watermarkMs;
    this.#hasExpired = false;
    for (let alarms = this.#alarms; alarms.nextMs <= watermarkMs && alarms.nextMs < END_OF_TIME; ) {
      if (this.context.outflow.isFull) return false;
      this.#emitUnmatched(alarms.nextMs, alarms.takeNext());
    }
    return true;
  }

  onRoundEnd(): void {
    this.#expire();
    if (!this.#store.needsCompacting) return;
    const waiting = this.#waiting;
    this.#store.compact((newNumberOf) => {
      this.#forEachPlace((_list, place) => {
        const item = waiting.itemAt(place);
        waiting.setItem(place, item < 0 ? ~newNumberOf(~item) : newNumberOf(item));
      });
    }, waiting.listLimit);
  }

  listState(): Iterable<StateListing> {
    const [lists, items] = [new Int32Array(this.stateSize), new Int32Array(this.stateSize)];
    let count = 0;
    this.#forEachPlace((list, place) => {
      lists[count] = list;
      items[count++] = this.#waiting.itemAt(place);
    });
    const select = (indexes: Int32Array): SavedEntries => {
      const own = itemsAt(items, indexes);
      const { timesMs, inputs } = this.#store.save(own.map(rowOf));
      const sides = itemsAt(lists, indexes).map((list) => list & 1);
      const areUnmatched = own.some((item) => item < 0) ? mapIndexes(own, (item) => item < 0) : undefined;
      return { type: 'records', sides, timesMs, records: inputs[0], areUnmatched };
    };
    return inParts({ keyIds: lists.map((list) => list >> 1), select });
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'records', 'an operator restores what its kind saved');
    const { sides, timesMs, records, areUnmatched } = saved;
    const first = this.#store.restore({ timesMs, inputs: [records] });
    for (let entry = 0; entry < keyIds.length; entry++)
      this.#keep(sides[entry], keyIds[entry], timesMs[entry], first + entry, areUnmatched?.[entry] ?? false);
  }

  /**
   * Only a record right at the watermark could match one that has expired. So this waits for such a record or for the
   * round's end, and then does the work of many watermarks at once, which is much faster.
   */
  #expire(): void {
    if (!this.#hasExpired) this.#expiries.expire(this.#watermarkMs, this.#dropFirst);
    this.#hasExpired = true;
  }

  /** A list's records expire in its own order. */
  readonly #dropFirst = (list: number): void => {
    if (this.#waiting.dropFirst(list)) this.context.keys.release(list >> 1);
  };

  #keep(side: number, keyId: number, timeMs: number, stored: number, isUnmatched: boolean): void {
    const list = listOf(keyId, side);
    const expiryMs = timeMs + this.#rules[side].lifeMs;
    if (this.#waiting.isEmpty(list)) this.context.keys.retain(keyId);
    this.#waiting.insert(list, timeMs, isUnmatched ? ~stored : stored);
    this.#expiries.push(expiryMs, list);
    if (isUnmatched) this.#alarms.set(list, expiryMs);
  }

  /** Puts out the record's pairs, and returns whether it has any. */
  #match(side: number, keyId: number, timeMs: number, stored: number): boolean {
    const waiting = this.#waiting;
    const partners = listOf(keyId, 1 - side);
    const { lowerMs, upperMs } = this.#rules[side];
    const end = waiting.endOf(partners);
    const first = waiting.placeAfter(partners, timeMs + lowerMs - 1);
    let place = first;
    for (; place !== end && waiting.timeAt(place) <= timeMs + upperMs; place = waiting.nextAfter(place)) {
      const item = waiting.itemAt(place);
      if (item < 0) waiting.setItem(place, ~item);
      this.#emit(side, keyId, Math.max(timeMs, waiting.timeAt(place)), stored, rowOf(item));
    }
    return place !== first;
  }

  /** A result has the time at which its record expires, since the record's own is behind the watermark by then. */
  #emitUnmatched(expiryMs: number, lists: number[]): void {
    const { keys, sequencer } = this.context;
    const waiting = this.#waiting;
    sequencer.reach(expiryMs);
    for (const list of lists.sort((left, right) => keys.compare(left >> 1, right >> 1) || left - right)) {
      for (
        let place = this.#nextUnmatched(list, expiryMs);
        place !== waiting.endOf(list);
        place = this.#nextUnmatched(list, expiryMs, waiting.nextAfter(place))
      )
        this.#emit(list & 1, list >> 1, expiryMs, ~waiting.itemAt(place), NO_ROW);
    }
  }

  /** The place of the list's next record that expires at this time and has no match, or else the list's end. */
  #nextUnmatched(list: number, expiryMs: number, from?: number): number {
    const waiting = this.#waiting;
    const { lifeMs } = this.#rules[list & 1];
    const end = waiting.endOf(list);
    let place = from ?? waiting.placeAfter(list, expiryMs - lifeMs - 1);
    for (; place !== end && waiting.timeAt(place) + lifeMs <= expiryMs; place = waiting.nextAfter(place))
      if (waiting.itemAt(place) < 0 && waiting.timeAt(place) + lifeMs === expiryMs) return place;
    return end;
  }

  #emit(side: number, keyId: number, timeMs: number, own: number, partner: number): void {
    const records = this.#store.columns.values[RECORD];
    this.#pairs.emit(keyId, timeMs, records, side === 0 ? own : partner, side === 0 ? partner : own);
  }

  #forEachPlace(visit: (list: number, place: number) => void): void {
    const waiting = this.#waiting;
    for (let list = 0; list < waiting.listLimit; list++)
      for (let place = waiting.firstOf(list); place !== waiting.endOf(list); place = waiting.nextAfter(place))
        visit(list, place);
  }
}
