/*
 * Puts the results of all workers for one window into one ranking. It runs on one worker, and gets only results, never the
 * records that they were made of. A key's later result replaces its earlier one, and a ranking goes out whole whenever a
 * watermark, a move of the clock or a straggler has brought a result that is in it, or was.
 */

import { RECORD, TIME } from '../../data/batch.js';
import { Heap, type HeapItem } from '../../data/heap.js';
import type { Key } from '../../data/keys.js';
import { mapIndexes } from '../../data/lists.js';
import { assert } from '../../errors.js';
import { END_OF_TIME } from '../../time/marks.js';
import { type KeyedOperator, type KeyedRows, MAIN_PORT, type OperatorContext } from '../operator.js';
import type { RecordOutlet } from '../outlet.js';
import { inParts, type SavedEntries, type StateListing } from '../saved-state.js';
import type { TimeDomain } from '../timers/time-domain.js';
import { compareKeys, compareValues, rankedValueOf } from './order.js';
import { fieldOf, keyOfResult } from './shortlist.js';
import { RANKED, type RankedRecord } from './top-records.js';

export interface RankingSpec {
  readonly count: number;
  /** The aggregate by which keys rank. Without one, the results are those of `topRecords`, and their records rank. */
  readonly by: string | undefined;
  /** The time that the windows end in, and how long after that they may still fire. */
  readonly domain: TimeDomain | undefined;
  readonly allowedLatenessMs: number;
  /** The fields that tell how a result fired. A ranking has the same in all its rows. */
  readonly firingNames: readonly string[];
}

interface Candidate extends HeapItem {
  readonly value: number;
  readonly timeMs: number;
  readonly key: Key;
  /** Among those of its key. */
  readonly place: number;
  /** What goes out for it: the result, or one of its records. */
  readonly payload: unknown;
}

function precedes(left: Candidate, right: Candidate): boolean {
  const byValue = compareValues(left.value, right.value) || left.timeMs - right.timeMs;
  return (byValue || compareKeys(left.key, right.key) || left.place - right.place) < 0;
}

/** A text that no other key has. */
function identityOf(key: Key): string {
  if (typeof key === 'object') return `[${key.map(identityOf)}]`;
  return typeof key === 'bigint' ? `${key}n` : JSON.stringify(key);
}

/** One window's. */
class Ranking implements HeapItem {
  heapIndex = -1;
  readonly candidates = new Heap(precedes);
  /** By the key's identity. */
  readonly byKey = new Map<string, { readonly result: unknown; readonly candidates: readonly Candidate[] }>();
  /** The last of the best, when they last went out. Nothing while there were fewer than are wanted. */
  cutoff: Candidate | undefined;
  latestResult: unknown;

  constructor(readonly lastMs: number) {}
}

export class Ranker implements KeyedOperator {
  stateSize = 0;
  /** By the last millisecond of the window, which is the time of its results. */
  readonly #rankings = new Map<number, Ranking>();
  readonly #oldestFirst = new Heap<Ranking>((left, right) => left.lastMs < right.lastMs);
  readonly #changed = new Set<Ranking>();
  readonly #places: RecordOutlet;
  /** All results come under one key, which is retained once for each ranking. */
  #keyId = 0;
  #watermarkMs: number;
  #nowMs = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly spec: RankingSpec,
    private readonly context: OperatorContext,
  ) {
    this.#places = context.outlet(MAIN_PORT);
    this.#watermarkMs = context.past.watermarkMs;
  }

  get nextWatermarkMs(): number {
    return this.spec.domain === 'event' ? this.#nextExpiryMs : END_OF_TIME;
  }

  get nextClockMs(): number {
    return this.spec.domain === 'processing' ? this.#nextExpiryMs : END_OF_TIME;
  }

  onRows({ batch, keyIds }: KeyedRows, from: number, to: number): number {
    let row = from;
    for (; row < to && !this.context.outflow.isFull; row++) {
      const lastMs = batch.numbers[TIME][row];
      this.#add(keyIds[row], lastMs, batch.values[RECORD].at(row));
      // No watermark follows the result that a straggler has fired.
      if (this.spec.domain !== 'event' || lastMs > this.#watermarkMs) continue;
      this.context.sequencer.follow(batch.ordinals, row);
      this.#emitChanged();
    }
    return row;
  }

  onWatermark(watermarkMs: number): boolean {
    this.#watermarkMs = watermarkMs;
    return this.#emitChanged();
  }

  onClock(nowMs: number): boolean {
    this.#nowMs = nowMs;
    return true;
  }

  afterClock(): boolean {
    return this.#emitChanged();
  }

  onEnd(): boolean {
    return this.#emitChanged();
  }

  onRoundEnd(): void {
    const isByClock = this.spec.domain === 'processing' && this.#watermarkMs < END_OF_TIME;
    const timeMs = isByClock ? this.#nowMs : this.#watermarkMs;
    for (let oldest = this.#oldestFirst.peek(); oldest; oldest = this.#oldestFirst.peek()) {
      // A round can end between the final results that one move of the clock fires, which have opened a new ranking.
      if (this.#nextExpiryMs > timeMs || this.#changed.has(oldest)) return;
      this.#close(oldest);
    }
  }

  listState(): Iterable<StateListing> {
    const results = [...this.#rankings.values()].flatMap(({ byKey }) =>
      Array.from(byKey.values(), ({ result }) => result),
    );
    return inParts({
      keyIds: new Int32Array(results.length).fill(this.#keyId),
      select: (indexes) => ({ type: 'ranked', results: mapIndexes(indexes, (index) => results[index]) }),
    });
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'ranked', 'an operator restores what its kind saved');
    for (const [entry, result] of saved.results.entries())
      this.#add(keyIds[entry], Number(fieldOf(result, 'end')) - 1, result);
    for (const ranking of this.#changed) this.#findBest(ranking);
    this.#changed.clear();
  }

  get #nextExpiryMs(): number {
    return (this.#oldestFirst.peek()?.lastMs ?? END_OF_TIME) + this.spec.allowedLatenessMs;
  }

  #add(keyId: number, lastMs: number, result: unknown): void {
    const known = this.#rankings.get(lastMs);
    // The final results replace all early ones, since only each worker's best of them may come.
    if (known && this.#isEarly(known.latestResult) && !this.#isEarly(result)) this.#close(known);
    const ranking = this.#rankings.get(lastMs) ?? this.#open(keyId, lastMs);
    const key = keyOfResult(result);
    const identity = identityOf(key);
    const replaced = ranking.byKey.get(identity)?.candidates;
    const candidates = this.#candidatesOf(key, result);
    const { cutoff } = ranking;
    for (const candidate of replaced ?? []) ranking.candidates.delete(candidate);
    for (const candidate of candidates) ranking.candidates.set(candidate);
    ranking.byKey.set(identity, { result, candidates });
    ranking.latestResult = result;
    if (!replaced) this.stateSize++;
    const isAmongBest = (candidate: Candidate | undefined): boolean =>
      candidate !== undefined && !(cutoff && precedes(cutoff, candidate));
    if (isAmongBest(candidates.at(0)) || isAmongBest(replaced?.at(0))) this.#changed.add(ranking);
  }

  #open(keyId: number, lastMs: number): Ranking {
    const ranking = new Ranking(lastMs);
    this.#rankings.set(lastMs, ranking);
    this.#oldestFirst.set(ranking);
    this.#keyId = keyId;
    this.context.keys.retain(keyId);
    return ranking;
  }

  #close(ranking: Ranking): void {
    this.#oldestFirst.delete(ranking);
    this.#rankings.delete(ranking.lastMs);
    this.#changed.delete(ranking);
    this.stateSize -= ranking.byKey.size;
    this.context.keys.release(this.#keyId);
  }

  #isEarly(result: unknown): boolean {
    const name = this.spec.firingNames.at(0);
    return name !== undefined && fieldOf(result, name) === 'early';
  }

  /** The best first. */
  #candidatesOf(key: Key, result: unknown): Candidate[] {
    const { by } = this.spec;
    if (by !== undefined)
      return [
        { value: rankedValueOf(fieldOf(result, by), by), timeMs: 0, key, place: 0, payload: result, heapIndex: -1 },
      ];
    const ranked = fieldOf(result, RANKED);
    const records: readonly RankedRecord[] = Array.isArray(ranked) ? ranked : [];
    return records.map(({ value, timeMs, record }, place) => ({
      value,
      timeMs,
      key,
      place,
      payload: record,
      heapIndex: -1,
    }));
  }

  #findBest(ranking: Ranking): Candidate[] {
    const best: Candidate[] = [];
    for (const candidate of ranking.candidates.inOrder()) if (best.push(candidate) === this.spec.count) break;
    ranking.cutoff = best.at(this.spec.count - 1);
    return best;
  }

  /** Returns false if it has stopped for a full outflow. */
  #emitChanged(): boolean {
    if (this.#changed.size === 0) return true;
    for (const ranking of [...this.#changed].sort((left, right) => left.lastMs - right.lastMs)) {
      if (this.context.outflow.isFull) return false;
      this.#changed.delete(ranking);
      this.#emit(ranking);
    }
    return true;
  }

  #emit(ranking: Ranking): void {
    const { by, firingNames } = this.spec;
    const { latestResult, lastMs } = ranking;
    const [start, end] = [fieldOf(latestResult, 'start'), fieldOf(latestResult, 'end')];
    for (const [index, { payload }] of this.#findBest(ranking).entries()) {
      const place: Record<string, unknown> = by === undefined ? { start, end } : Object.assign({}, payload);
      for (const name of firingNames) place[name] = fieldOf(latestResult, name);
      place.rank = index + 1;
      if (by === undefined) place.record = payload;
      this.#places.emit(place, lastMs);
    }
  }
}
