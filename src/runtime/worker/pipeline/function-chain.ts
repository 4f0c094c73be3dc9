/*
 * Runs a batch through a run of maps, filters and flatMaps, which may be empty, and fills the columns that the readers
 * behind it need. It turns the rows of a fused loop back into a batch, and its failures into rejections.
 */

import {
  type Batch,
  batchOf,
  ListedValues,
  RECORD,
  selectRows,
  selectValues,
  TIME,
  type ValueColumn,
} from '../../../data/batch.js';
import { Float64List, Int32List } from '../../../data/lists.js';
import { NO_ORDINALS, type Ordinals, singleOrdinal, withMoreParts } from '../../../data/ordinals.js';
import { PackedValues } from '../../../data/packed/packed-values.js';
import { Packer } from '../../../data/packed/packer.js';
import type { ShapeTable } from '../../../data/packed/shape-table.js';
import { afterFunction, type Conventions } from '../../../formats/dialect.js';
import { Projector } from '../../../formats/projector.js';
import { FusedLoop, flatMapCountOf } from '../../../operators/transforms/fused-loop.js';
import { isNamed } from '../../../plan/columns.js';
import type { Demand } from '../../../plan/demand.js';
import type { FunctionNode } from '../../../plan/plan.js';
import type { Arena } from '../../../transport/buffer-pool.js';
import type { Rejecter } from './rejecter.js';

export interface ChainLink extends Pick<FunctionNode, 'kind' | 'apply'> {
  readonly rejecter: Rejecter;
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
}

export interface ChainHost {
  readonly arena: Arena;
  readonly conventions: Conventions;
  readonly shapes: ShapeTable;
}

export class FunctionChain {
  /** Each way of writing values has its own rules for picking them. */
  readonly #loops = new Map<Conventions, { readonly projector: Projector; readonly loop: FusedLoop }>();
  /** For each record that has come out: its row in the input, and its number among the results of each flatMap. */
  readonly #rows = new Int32List();
  readonly #branches = new Float64List();
  readonly #flatMapCount: number;
  /** Set if the records go on packed, and a function may have made or changed them. */
  readonly #packer: Packer | undefined;
  #objects: unknown[] = [];
  /** Of the batch that is running. */
  #ordinals = NO_ORDINALS;
  #records: ValueColumn = [];

  constructor(
    private readonly links: readonly ChainLink[],
    private readonly end: ChainEnd,
    private readonly host: ChainHost,
  ) {
    const { demand, keepsObjects } = end;
    const callsFunctions = links.length > 0 || !demand.columns.every(isNamed);
    this.#flatMapCount = flatMapCountOf(links);
    this.#packer = demand.record !== 'never' && !keepsObjects && callsFunctions ? new Packer(host.shapes) : undefined;
  }

  /** The result is valid until the next call. */
  run(batch: Batch): Batch {
    const { projector, loop } = this.#loopFor(this.host.conventions);
    const { ordinals, marks } = batch;
    this.#ordinals = ordinals;
    this.#records = batch.values[RECORD];
    if (this.links.length === 0 && !this.end.keepsObjects && projector.pickAll(this.#records)) {
      const picked = projector.take();
      picked.numbers[TIME] = batch.numbers[TIME];
      if (this.end.demand.record !== 'never') picked.values[RECORD] = this.#records;
      return batchOf(ordinals, marks, picked);
    }
    loop.run(this.#records, batch.numbers[TIME]);
    for (const { rejecter } of [...this.links, this.end]) rejecter.flush();

    const rows = this.#rows.take();
    const isOneForOne = this.#flatMapCount === 0 && rows.length === ordinals.count;
    const bare = { ordinals, marks, numbers: [batch.numbers[TIME]], keys: [], values: [] };
    const kept = isOneForOne ? bare : selectRows(bare, rows, this.host.arena);
    const columns = projector.take();
    columns.numbers[TIME] = kept.numbers[TIME];
    if (this.end.demand.record !== 'never')
      columns.values[RECORD] =
        this.#takeRecords(rows) ?? (isOneForOne ? batch.values[RECORD] : selectValues(batch.values[RECORD], rows));
    return batchOf(withMoreParts(kept.ordinals, this.#branches.take(), this.#flatMapCount), marks, columns);
  }

  /** Nothing if the records are still those of the input. */
  #takeRecords(rows: Int32Array): ValueColumn | undefined {
    if (this.#packer) this.#copyUnchanged(this.#packer, rows);
    if (!this.end.keepsObjects) return this.#packer?.take();
    const objects = this.#objects;
    this.#objects = [];
    return new ListedValues(objects);
  }

  #loopFor(ofInput: Conventions): { readonly projector: Projector; readonly loop: FusedLoop } {
    const known = this.#loops.get(ofInput);
    if (known) return known;
    const { demand, rejecter, areAsRead } = this.end;
    const projector = new Projector(demand.columns, this.host.shapes, areAsRead ? ofInput : afterFunction(ofInput));
    const ordinalAfter = (flatMapCount: number): Ordinals => {
      const { width, parts } = this.#ordinals;
      return singleOrdinal(
        ...parts.subarray(loop.row * width, (loop.row + 1) * width),
        ...loop.branches.slice(0, flatMapCount),
      );
    };
    const transforms = this.links.map((link, index) => ({
      ...link,
      fail: (record: unknown, error: unknown) =>
        link.rejecter.fail(ordinalAfter(flatMapCountOf(this.links.slice(0, index))), 0, record, error),
    }));
    const loop: FusedLoop = new FusedLoop(transforms, {
      pick: projector.pick,
      seen: projector.seen,
      keepsRecords: this.#packer !== undefined || this.end.keepsObjects,
      keep: this.#keeperFor(
        () => loop.isPartial,
        () => loop.row,
      ),
      noteOrigin: () => this.#noteOrigin(loop),
      reject: (record, reason) => {
        projector.truncate();
        rejecter.reject(ordinalAfter(this.#flatMapCount), 0, record, reason);
      },
      fail: (record, error) => {
        projector.truncate();
        rejecter.fail(ordinalAfter(this.#flatMapCount), 0, record, error);
      },
    });
    this.#loops.set(ofInput, { projector, loop });
    return { projector, loop };
  }

  /** A partial record stands for its row of the input, which nothing has changed. */
  #keeperFor(isPartial: () => boolean, rowOf: () => number): (record: unknown) => void {
    const packer = this.#packer;
    if (this.end.keepsObjects) return (record) => this.#objects.push(isPartial() ? this.#records.at(rowOf()) : record);
    if (!packer) return () => {};
    if (this.links.some(({ kind }) => kind !== 'filter')) return packer.push;
    return (record) => {
      if (isPartial()) return;
      if (packer.count < this.#rows.length)
        this.#copyUnchanged(packer, this.#rows.items.subarray(0, this.#rows.length));
      packer.push(record);
    };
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
