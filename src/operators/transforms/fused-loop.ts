/*
 * One loop for a run of maps, filters and flatMaps. It makes a record's object, takes it through every function and
 * out of the exit, and only then makes the next one. So objects die young, and V8 can inline each function.
 */

import type { ValueColumn } from '../../data/batch.js';
import { type FieldUse, useByAll, useByFunction } from '../../data/field-use.js';
import { withOwnCallSites } from '../../data/generated.js';
import { RecordView } from '../../data/packed/record-view.js';
import { quoteValue } from '../../data/quote-value.js';
import { refusePromise } from '../../errors.js';
import {
  type Cursor,
  type Exit,
  exitStep,
  type Failure,
  filterStep,
  flatMapStep,
  mapStep,
  type RowStep,
  rowLoop,
} from './row-steps.js';

export interface Transform {
  readonly kind: 'map' | 'filter' | 'flatMap';
  readonly apply: (record: unknown, timeMs: number) => unknown;
  readonly fail: Failure;
}

export interface LoopExit extends Exit {
  /** What `pick` does with a record. */
  readonly use: FieldUse;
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
  readonly #run: (records: ValueColumn, times: Float64Array) => void;

  constructor(transforms: readonly Transform[], exit: LoopExit) {
    this.branches = Array.from({ length: flatMapCountOf(transforms) }, () => 0);
    // The input's own records get as far as the first function that makes others, or else to the exit.
    const firstMaker = transforms.findIndex(({ kind }) => kind !== 'filter');
    const reachExit = firstMaker < 0;
    const seeInput = reachExit ? transforms : transforms.slice(0, firstMaker + 1);
    const uses = [...seeInput.map(({ apply }) => useByFunction(apply)), ...(reachExit ? [exit.use] : [])];
    this.#view = new RecordView(useByAll(uses), reachExit && exit.keepsRecords);
    const last = reachExit
      ? { ...exit, reject: this.#withWholeRecord(exit.reject), fail: this.#withWholeRecord(exit.fail) }
      : exit;
    const first = transforms.reduceRight((next, transform, index) => {
      const fail = index < seeInput.length ? this.#withWholeRecord(transform.fail) : transform.fail;
      return this.#stepFor({ ...transform, fail }, flatMapCountOf(transforms.slice(0, index)), next);
    }, withOwnCallSites(exitStep)(last));
    this.#run = withOwnCallSites(rowLoop)(this, first);
    this.#reachExit = reachExit;
  }

  /** Whether the record at the exit stands for the input's row, which nothing has changed, and lacks some of its fields. */
  get isPartial(): boolean {
    return this.#reachExit && this.#view.isPartial;
  }

  run(records: ValueColumn, times: Float64Array): void {
    this.#run(this.#view.over(records), times);
  }

  #withWholeRecord<Detail>(
    report: (record: unknown, detail: Detail) => void,
  ): (record: unknown, detail: Detail) => void {
    return (record, detail) => report(this.#view.wholeOf(record, this.row), detail);
  }

  #stepFor({ kind, apply, fail }: Transform, depth: number, next: RowStep): RowStep {
    if (kind === 'flatMap') return withOwnCallSites(flatMapStep)(apply, listOf, fail, next, this.branches, depth);
    const refuse = (returned: unknown): void => refusePromise(returned, kind);
    return withOwnCallSites(kind === 'map' ? mapStep : filterStep)(apply, refuse, fail, next);
  }
}

function listOf(returned: unknown): unknown[] {
  const isIterable = (value: unknown): value is Iterable<unknown> =>
    typeof value === 'object' && value !== null && Symbol.iterator in value;
  if (isIterable(returned)) return [...returned];
  refusePromise(returned, 'flatMap');
  throw new TypeError(`the function must return an array or another iterable, but it returned ${quoteValue(returned)}`);
}
