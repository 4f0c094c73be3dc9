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
import { type Cursor, createLoop, type Exit, type Loop, type Transform } from './loop-code.js';

/** V8 compiles a loop twice if it grows hot within one call: once for that call, and once for the next. */
const ROWS_PER_CALL = 128;

export interface LoopExit extends Exit {
  /** What `pick` sees of a record. */
  readonly seen: SeenFields;
  /** Whether `keep` passes the record itself on. */
  readonly keepsRecords: boolean;
}

export function flatMapCountOf(transforms: readonly Pick<Transform, 'kind'>[]): number {
  return transforms.filter(({ kind }) => kind === 'flatMap').length;
}

export class FusedLoop implements Cursor {
  row = 0;
  readonly branches: number[];
  readonly #view: RecordView;
  readonly #reachExit: boolean;
  /** Whether the loop does nothing but look at records, so that it neither changes nor packs any part of one. */
  readonly #onlyLooks: boolean;
  readonly #run: Loop;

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
      listOf,
    });
    this.#reachExit = reachExit;
  }

  /** Whether the record at the exit stands for the input's row, which nothing has changed, and lacks some of its fields. */
  get isPartial(): boolean {
    return this.#reachExit && this.#view.isPartial;
  }

  run(records: ValueColumn, times: Float64Array): void {
    this.#view.over(records);
    const runAll = (): void => {
      for (let from = 0; from < times.length; from += ROWS_PER_CALL)
        this.#run(times, from, Math.min(times.length, from + ROWS_PER_CALL));
    };
    if (records instanceof PackedValues && !this.#onlyLooks) rememberingTexts(records.words, runAll);
    else runAll();
  }

  #withWholeRecord<Detail>(
    report: (record: unknown, detail: Detail) => void,
  ): (record: unknown, detail: Detail) => void {
    return (record, detail) => report(this.#view.wholeOf(record, this.row), detail);
  }
}

function listOf(returned: unknown): unknown[] {
  if (Array.isArray(returned)) return returned;
  const isIterable = (value: unknown): value is Iterable<unknown> =>
    typeof value === 'object' && value !== null && Symbol.iterator in value;
  if (isIterable(returned)) return [...returned];
  refusePromise(returned, 'flatMap');
  throw new TypeError(`the function must return an array or another iterable, but it returned ${quoteValue(returned)}`);
}
