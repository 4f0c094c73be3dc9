/*
 * One loop for a run of maps, filters and flatMaps. It makes a record's object, takes it through every function and
 * out of the exit, and only then makes the next one. So objects die young, and V8 can inline each function.
 */

import type { ValueColumn } from '../../data/batch.js';
import { onlyReads } from '../../data/field-picks.js';
import { type SeenFields, seenByAny, seenByFunction } from '../../data/field-use.js';
import { PackedValues } from '../../data/packed/packed-values.js';
import { rememberingTexts } from '../../data/packed/recent-texts.js';
import { RecordView } from '../../data/packed/record-view.js';
import { quoteValue } from '../../data/quote-value.js';
import { refusePromise } from '../../errors.js';
import {
  type Cursor,
  createLoop,
  type Exit,
  type Failure,
  type Loop,
  type Stops,
  type Transform,
} from './loop-code.js';

/** V8 compiles a loop twice if it grows hot within one call: once for that call, and once for the next. */
const ROWS_PER_CALL = 128;

export interface LoopExit extends Exit {
  /** What `pick` sees of a record. */
  readonly seen: SeenFields;
  /** Whether `keep` passes the record itself on. */
  readonly keepsRecords: boolean;
  /** Whether a function that throws ends the run, so that what it has made until then need not be taken back. */
  readonly failsRun: boolean;
}

export function flatMapCountOf(transforms: readonly Pick<Transform, 'kind'>[]): number {
  return transforms.filter(({ kind }) => kind === 'flatMap').length;
}

export class FusedLoop implements Cursor {
  row = 0;
  readonly branches: number[];
  /** While it has stopped: how many of the branches lead from the row to the record that comes next. */
  depth = 0;
  readonly #view: RecordView;
  readonly #reachExit: boolean;
  /** Whether the loop does nothing but look at records, so that it neither changes nor packs any part of one. */
  readonly #onlyLooks: boolean;
  readonly #run: Loop;
  readonly #isFull: () => boolean;
  #records: ValueColumn = [];
  #times: Float64Array = new Float64Array(0);
  #nextRow = 0;
  #stops: Stops | undefined;

  constructor(transforms: readonly Transform[], exit: LoopExit) {
    this.branches = Array.from({ length: flatMapCountOf(transforms) }, () => 0);
    // The input's own records get as far as the first function that makes others, or else to the exit.
    const firstMaker = transforms.findIndex(({ kind }) => kind !== 'filter');
    const reachExit = firstMaker < 0;
    const seeInput = reachExit ? transforms : transforms.slice(0, firstMaker + 1);
    const seen = [...seeInput.map(({ apply }) => seenByFunction(apply)), ...(reachExit ? [exit.seen] : [])];
    this.#onlyLooks = reachExit && exit.seen?.size === 0 && transforms.every(({ apply }) => onlyReads(apply));
    this.#view = new RecordView(seenByAny(seen), reachExit && exit.keepsRecords && !this.#onlyLooks);
    const last = reachExit
      ? { ...exit, reject: this.#withWholeRecord(exit.reject), fail: this.#withWholeRecord(exit.fail) }
      : exit;
    this.#run = createLoop({
      cursor: this,
      recordAt: this.#view.at,
      transforms: transforms.map((transform, step) =>
        step < seeInput.length ? { ...transform, fail: this.#withWholeRecord(transform.fail) } : transform,
      ),
      exit: last,
      refusePromise,
      listOf: exit.failsRun ? lazyListOf : wholeListOf,
    });
    this.#isFull = exit.isFull;
    this.#reachExit = reachExit;
  }

  /** Whether the record at the exit stands for the input's row, which nothing has changed, and lacks some of its fields. */
  get isPartial(): boolean {
    return this.#reachExit && this.#view.isPartial;
  }

  begin(records: ValueColumn, times: Float64Array): void {
    this.#view.over(records);
    this.#records = records;
    this.#times = times;
    this.#nextRow = 0;
    this.#stops = undefined;
  }

  /** Goes on with the records that were begun, until the exit is full. Returns whether they are done. */
  proceed(): boolean {
    const records = this.#records;
    if (!(records instanceof PackedValues) || this.#onlyLooks) return this.#proceed();
    return rememberingTexts(records.words, () => this.#proceed());
  }

  #proceed(): boolean {
    const rowCount = this.#times.length;
    for (;;) {
      const stop = this.#stops?.next();
      this.depth = stop && !stop.done ? stop.value : 0;
      if (this.depth > 0) return false;
      this.row = this.#nextRow;
      if (this.row === rowCount) return true;
      if (this.#isFull()) return false;
      this.#nextRow = Math.min(rowCount, this.row + ROWS_PER_CALL);
      this.#stops = this.#run(this.#times, this.row, this.#nextRow);
    }
  }

  #withWholeRecord<Detail>(
    report: (record: unknown, detail: Detail) => void,
  ): (record: unknown, detail: Detail) => void {
    return (record, detail) => report(this.#view.wholeOf(record, this.row), detail);
  }
}

/** A function that throws halfway has no results, so all are collected before one goes on. */
function wholeListOf(returned: unknown): unknown[] {
  return Array.isArray(returned) ? returned : [...iterableOf(returned)];
}

/** An iterable is asked for each result only when its turn has come, so the results never have to fit in memory. */
function lazyListOf(returned: unknown, record: unknown, fail: Failure): Iterable<unknown> {
  return Array.isArray(returned) ? returned : watched(iterableOf(returned), record, fail);
}

function* watched(results: Iterable<unknown>, record: unknown, fail: Failure): Generator<unknown, void> {
  try {
    for (const result of results) yield result;
  } catch (error) {
    fail(record, error);
  }
}

function iterableOf(returned: unknown): Iterable<unknown> {
  const isIterable = (value: unknown): value is Iterable<unknown> =>
    typeof value === 'object' && value !== null && Symbol.iterator in value;
  if (isIterable(returned)) return returned;
  refusePromise(returned, 'flatMap');
  throw new TypeError(`the function must return an array or another iterable, but it returned ${quoteValue(returned)}`);
}
