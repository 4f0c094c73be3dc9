/*
 * Runs a batch through a run of maps, filters and flatMaps, which may be empty, and fills the columns that the readers
 * behind it need. It turns the rows of a fused loop back into a batch, and its failures into rejections. What comes
 * out leaves in pieces of a bounded size, however much the functions make.
 */

import {
  type Batch,
  batchOf,
  EMPTY_BATCH,
  ListedValues,
  NO_MARKS,
  RECORD,
  selectRows,
  selectValues,
  sliceMarks,
  TIME,
  type ValueColumn,
  withMarks,
} from '../../../data/batch.js';
import { Float64List, Int32List } from '../../../data/lists.js';
import { findOrdinal, type Ordinals, singleOrdinal, withMoreParts } from '../../../data/ordinals.js';
import { PackedValues } from '../../../data/packed/packed-values.js';
import { Packer } from '../../../data/packed/packer.js';
import type { ShapeTable } from '../../../data/packed/shape-table.js';
import { Scale } from '../../../data/scale.js';
import { afterFunction, type Conventions } from '../../../formats/dialect.js';
import { FEWEST_PICKED_ROWS } from '../../../formats/packed-picker.js';
import { Projector } from '../../../formats/projector.js';
import type { Warn } from '../../../notices.js';
import { FusedLoop, flatMapCountOf } from '../../../operators/transforms/fused-loop.js';
import { isNamed } from '../../../plan/columns.js';
import type { Demand } from '../../../plan/demand.js';
import type { FunctionNode } from '../../../plan/plan.js';
import type { Arena } from '../../../transport/buffer-pool.js';
import type { Consumer } from '../context.js';
import type { Rejecter } from './rejecter.js';

/** For what a flatMap makes or rejects, and for objects, whose size is only guessed. Other pieces end by size alone. */
const MOST_RECORDS = 8192;
const MOST_BYTES = 4 << 20;

export interface ChainLink extends Pick<FunctionNode, 'kind' | 'apply'> {
  readonly rejecter: Rejecter;
}

/** What is left of a batch whose first pieces have been passed on. */
export interface Remainder {
  /** Nothing that is left comes before this ordinal. */
  readonly next: Ordinals;
  /** Passes the next piece on. */
  readonly goOn: () => void;
}

/** What the readers behind a chain want. */
export interface ChainEnd {
  readonly demand: Demand;
  /** Turns away the records that cannot fill the columns. */
  readonly rejecter: Rejecter;
  /** Whether only filters lie between the records' source and here, so that a name picks the same cell as it would there. */
  readonly areAsRead: boolean;
  /** Whether a reader in this stage takes the objects themselves, which may have methods. Otherwise they are packed. */
  readonly keepsObjects: boolean;
  readonly failsRun: boolean;
  /** Is given the remainder before the piece is passed on. */
  readonly postpone: (remainder: Remainder) => void;
}

export interface ChainHost {
  readonly arena: Arena;
  readonly conventions: Conventions;
  readonly shapes: ShapeTable;
  readonly warn: Warn;
}

interface Loop {
  readonly projector: Projector;
  readonly loop: FusedLoop;
}

export class FunctionChain {
  /** Each way of writing values has its own rules for picking them. */
  readonly #loops = new Map<Conventions, Loop>();
  /** For each record that has come out: its row in the input, and its number among the results of each flatMap. */
  readonly #rows = new Int32List();
  readonly #branches = new Float64List();
  readonly #flatMapCount: number;
  /** Set if the records go on packed, and a function may have made or changed them. */
  readonly #packer: Packer | undefined;
  #objects: unknown[] = [];
  #objectBytes = 0;
  readonly #scale = new Scale();
  #rejectedCount = 0;
  /** The batch that is running, and how many of its marks have been passed on. */
  #batch = EMPTY_BATCH;
  #markCount = 0;
  #records: ValueColumn = [];

  constructor(
    private readonly links: readonly ChainLink[],
    private readonly end: ChainEnd,
    private readonly host: ChainHost,
    private readonly next: Consumer,
  ) {
    const { demand, keepsObjects } = end;
    const callsFunctions = links.length > 0 || !demand.columns.every(isNamed);
    this.#flatMapCount = flatMapCountOf(links);
    this.#packer = demand.record !== 'never' && !keepsObjects && callsFunctions ? new Packer(host.shapes) : undefined;
  }

  run(batch: Batch): void {
    const own = this.#loopFor(this.host.conventions);
    const { projector, loop } = own;
    const { ordinals, marks } = batch;
    const records = batch.values[RECORD];
    const onlyPicks = this.links.length === 0 && !this.end.keepsObjects && ordinals.count >= FEWEST_PICKED_ROWS;
    if (onlyPicks && projector.pickAll(records)) {
      const picked = projector.take();
      picked.numbers[TIME] = batch.numbers[TIME];
      if (this.end.demand.record !== 'never') picked.values[RECORD] = records;
      this.next(batchOf(ordinals, marks, picked));
      return;
    }
    this.#batch = batch;
    this.#records = records;
    this.#markCount = 0;
    loop.begin(records, batch.numbers[TIME]);
    this.#passPieceOn(own);
  }

  #passPieceOn(own: Loop): void {
    const { loop } = own;
    const { marks } = this.#batch;
    const rest = loop.proceed() ? undefined : this.#ordinalAt(loop, loop.depth);
    for (const { rejecter } of this.links) rejecter.flush();
    this.end.rejecter.flush();
    this.#rejectedCount = 0;
    const firstMark = this.#markCount;
    this.#markCount = rest ? findOrdinal(marks.ordinals, firstMark, rest, 0) : marks.ordinals.count;
    if (rest) this.end.postpone({ next: rest, goOn: () => this.#passPieceOn(own) });
    this.next(withMarks(this.#takePiece(own.projector), sliceMarks(marks, firstMark, this.#markCount)));
  }

  #takePiece(projector: Projector): Batch {
    const { ordinals, numbers } = this.#batch;
    const rows = this.#rows.take();
    const isOneForOne = this.#flatMapCount === 0 && rows.length === ordinals.count;
    const bare = { ordinals, marks: NO_MARKS, numbers: [numbers[TIME]], keys: [], values: [] };
    const kept = isOneForOne ? bare : selectRows(bare, rows, this.host.arena);
    const columns = projector.take();
    columns.numbers[TIME] = kept.numbers[TIME];
    if (this.end.demand.record !== 'never')
      columns.values[RECORD] =
        this.#takeRecords(rows) ?? (isOneForOne ? this.#records : selectValues(this.#records, rows));
    return batchOf(withMoreParts(kept.ordinals, this.#branches.take(), this.#flatMapCount), NO_MARKS, columns);
  }

  /** That of the record which the loop is at, once it has passed this many flatMaps. */
  #ordinalAt({ row, branches }: FusedLoop, flatMapCount: number): Ordinals {
    const { width, parts } = this.#batch.ordinals;
    return singleOrdinal(...parts.subarray(row * width, (row + 1) * width), ...branches.slice(0, flatMapCount));
  }

  #isFull(projector: Projector): boolean {
    const isCounted = this.#flatMapCount > 0 || this.end.keepsObjects;
    if (isCounted && this.#rows.length + this.#rejectedCount >= MOST_RECORDS) return true;
    return (this.#packer?.wordCount ?? 0) * 4 + this.#objectBytes + projector.valueBytes >= MOST_BYTES;
  }

  /** Nothing if the records are still those of the input. */
  #takeRecords(rows: Int32Array): ValueColumn | undefined {
    if (this.#packer) this.#copyUnchanged(this.#packer, rows);
    if (!this.end.keepsObjects) return this.#packer?.take();
    const objects = this.#objects;
    this.#objects = [];
    this.#objectBytes = 0;
    return new ListedValues(objects);
  }

  #loopFor(ofInput: Conventions): Loop {
    const known = this.#loops.get(ofInput);
    if (known) return known;
    const { demand, rejecter, areAsRead, failsRun } = this.end;
    const projector = new Projector(demand.columns, this.host.shapes, areAsRead ? ofInput : afterFunction(ofInput), {
      warn: this.host.warn,
    });
    const rejectedAfter = (flatMapCount: number): Ordinals => {
      this.#rejectedCount++;
      return this.#ordinalAt(loop, flatMapCount);
    };
    const transforms = this.links.map((link, index) => ({
      ...link,
      fail: (record: unknown, error: unknown) =>
        link.rejecter.fail(rejectedAfter(flatMapCountOf(this.links.slice(0, index))), 0, record, error),
    }));
    const loop: FusedLoop = new FusedLoop(transforms, {
      pick: projector.pick,
      seen: projector.seen,
      keepsRecords: this.#packer !== undefined || this.end.keepsObjects,
      failsRun,
      isFull: () => this.#isFull(projector),
      keep: this.#keeperFor(
        () => loop.isPartial,
        () => loop.row,
      ),
      noteOrigin: () => this.#noteOrigin(loop),
      reject: (record, reason) => {
        projector.truncate();
        rejecter.reject(rejectedAfter(this.#flatMapCount), 0, record, reason);
      },
      fail: (record, error) => {
        projector.truncate();
        rejecter.fail(rejectedAfter(this.#flatMapCount), 0, record, error);
      },
    });
    this.#loops.set(ofInput, { projector, loop });
    return { projector, loop };
  }

  /** A partial record stands for its row of the input, which nothing has changed. */
  #keeperFor(isPartial: () => boolean, rowOf: () => number): (record: unknown) => void {
    const packer = this.#packer;
    if (this.end.keepsObjects) return (record) => this.#keepObject(isPartial() ? this.#records.at(rowOf()) : record);
    if (!packer) return () => {};
    if (this.links.some(({ kind }) => kind !== 'filter')) return packer.push;
    return (record) => {
      if (isPartial()) return;
      if (packer.count < this.#rows.length)
        this.#copyUnchanged(packer, this.#rows.items.subarray(0, this.#rows.length));
      packer.push(record);
    };
  }

  #keepObject(record: unknown): void {
    this.#objects.push(record);
    this.#objectBytes += this.#scale.bytesOf(record);
  }

  /** Of the input's `rows` that have come out, adds those that the packer does not have yet. Many at once are faster. */
  #copyUnchanged(packer: Packer, rows: Int32Array): void {
    if (this.#records instanceof PackedValues) packer.pushRows(this.#records, rows.subarray(packer.count));
  }

  #noteOrigin(loop: FusedLoop): void {
    this.#rows.push(loop.row);
    for (let depth = 0; depth < this.#flatMapCount; depth++) this.#branches.push(loop.branches[depth]);
  }
}
