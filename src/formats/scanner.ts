/*
 * Turns chunks of one dialect into the columns that a job needs. Each byte is parsed once. Times, keys and numbers that
 * are picked by name go straight to their columns, and the fields that anything else can see are packed. The columns that
 * need a function or a cell's type are then filled by one loop over the packed records.
 */

import { isUtf8 } from 'node:buffer';
import { type Columns, copyColumns, RECORD, selectColumns } from '../data/batch.js';
import { type SeenFields, seenByAny } from '../data/field-use.js';
import type { RecordLimits } from '../data/limits.js';
import { Int32List } from '../data/lists.js';
import { Packer } from '../data/packed/packer.js';
import type { ShapeTable } from '../data/packed/shape-table.js';
import { assert } from '../errors.js';
import { ignoreNotice, type Notice, withoutRepeats } from '../notices.js';
import { FusedLoop } from '../operators/transforms/fused-loop.js';
import { type Column, isNamed, isScannable } from '../plan/columns.js';
import type { Demand } from '../plan/demand.js';
import { seenByColumns } from '../plan/seen-fields.js';
import { Arena } from '../transport/buffer-pool.js';
import type { ScanTarget } from './block-scan.js';
import type { Chunk } from './chunk.js';
import { createReader } from './create-reader.js';
import type { Dialect } from './dialect.js';
import { KeyParts } from './key-parts.js';
import { isMarkSighting } from './number-reader.js';
import { Projector } from './projector.js';
import { type RecordReader, withMissingFields } from './reader.js';
import type { BadRecords, Scan } from './scan.js';
import { NOT_UTF8, ScanPass } from './scan-pass.js';
import { fieldPicker } from './values.js';

/** Hears that a function has thrown on a record. It returns the reason to reject that for, or throws. */
export type ThrowHandler = (record: unknown, error: unknown) => string;

/** A record that was read, and is rejected after all. */
export interface Refusal {
  readonly row: number;
  readonly reason: string;
}

export interface ScanDemand extends Demand {
  /** What the job sees of the records that are kept. */
  readonly seen: SeenFields;
  /** The columns that must be filled only to find bad records, and that nothing reads. */
  readonly unread: readonly Column[];
}

const NO_REASONS: BadRecords['reasons'] = new Map();

export class Scanner {
  readonly #reader: RecordReader;
  readonly #target: ScanTarget;
  readonly #keyParts: KeyParts;
  readonly #keepsRecords: boolean;
  readonly #unread: readonly Column[];
  /** For the columns that the kernels do not fill. */
  readonly #picking:
    | { readonly projector: Projector; readonly loop: FusedLoop; readonly hasAmounts: boolean }
    | undefined;
  /** Keeps the notices of the chunk that is being scanned. */
  #warn = ignoreNotice;
  /** For the chunk whose columns are being picked. */
  #refusals: Refusal[] = [];
  #wholeRecordOf: (record: unknown, row: number) => unknown = (record) => record;

  constructor(
    readonly dialect: Dialect,
    { columns, record, seen, unread }: ScanDemand,
    run: RecordLimits & { readonly shapes: ShapeTable },
    private readonly onThrow: ThrowHandler,
  ) {
    // Packing one field as text costs far less than leaving its whole record to the general reader.
    const isUnusual = ({ type, selector }: Column): boolean =>
      // The kernels would read the JSON string "1.250" with a decimal point.
      (type === 'number' && dialect.amountDecimal === ',') ||
      (type !== 'key' && (dialect.unusualFields ?? []).some((field) => field === selector));
    const picked = columns.filter((column) => !isScannable(column) || isUnusual(column));
    this.#keyParts = new KeyParts(
      columns.filter((column) => !picked.includes(column)),
      columns,
    );
    // The currencies of amounts are compared key by key.
    const hasAmounts = picked.some((column) => column.type === 'number' && isNamed(column));
    const keys = columns.filter((column) => hasAmounts && column.type === 'key' && isNamed(column));
    const seenByPicking = seenByColumns([...picked, ...keys]);
    const packed = seenByAny([seen, seenByPicking]);
    const options = { warn: (notice: Notice): void => this.#warn(notice), allColumns: columns };
    this.#reader = createReader(dialect, run, options.warn);
    this.#unread = unread;
    this.#keepsRecords = record !== 'never';
    this.#target = {
      projector: new Projector(this.#keyParts.columns, run.shapes, dialect, options),
      packer: this.#keepsRecords || picked.length > 0 ? new Packer(run.shapes) : undefined,
      packedNames: packed && [...packed.keys()],
      starts: new Int32List(),
    };
    if (picked.length === 0) return;
    const projector = new Projector(picked, run.shapes, dialect, options);
    this.#picking = { projector, loop: this.#pickingLoopOf(projector, seenByPicking), hasAmounts };
  }

  scan(chunk: Chunk): Scan {
    const { projector, packer } = this.#target;
    projector.explainsRejections = false;
    const notices: Notice[] = [];
    this.#warn = withoutRepeats((notice) => notices.push(notice));
    const pass = new ScanPass(this.#reader, chunk, this.#target, this.dialect);
    const byteCount = pass.run();
    const arena = new Arena();
    const starts = arena.copyOfInt32(this.#target.starts.take());
    const columns = projector.take();
    this.#keyParts.join(columns.keys);
    for (const { index } of this.#unread) delete columns.numbers[index];
    if (packer) columns.values[RECORD] = packer.take();
    const { line: lineCount, hasFallenBack } = pass;
    const bad = { starts: pass.badStarts.take(), reasons: NO_REASONS };
    const scan = this.#withPicked(
      { starts, columns, bad, byteCount, lineCount, hasFallenBack, notices: [], columnMarks: {}, arena },
      chunk,
    );
    this.#warn = ignoreNotice;
    // Reversed, so that the first sighting in each column is the one that stays.
    const marks = notices.filter(isMarkSighting).map(({ field, variant }) => [field, variant] as const);
    if (!this.#keepsRecords) delete scan.columns.values[RECORD];
    return {
      starts: scan.starts,
      columns: copyColumns(scan.columns, arena),
      bad: scan.bad,
      byteCount,
      lineCount,
      hasFallenBack,
      notices: notices.filter((notice) => !isMarkSighting(notice)),
      columnMarks: Object.fromEntries(marks.reverse()),
      arena,
    };
  }

  /** The scan without the rows from `rowCount` on, and with the refused rows, which must be in order, as bad records. */
  refuse(scan: Scan, refusals: readonly Refusal[], rowCount = scan.starts.length): Scan {
    const reasons = new Map(scan.bad.reasons);
    for (const { row, reason } of refusals) reasons.set(scan.starts[row], reason);
    const starts = Int32Array.from([...scan.bad.starts, ...refusals.map(({ row }) => scan.starts[row])]).sort();
    const refusedRows = new Set(refusals.map(({ row }) => row));
    const rows = new Int32Array(rowCount).map((_, row) => row).filter((row) => !refusedRows.has(row));
    return {
      ...scan,
      starts: rows.map((row) => scan.starts[row]),
      columns: selectColumns(scan.columns, rows, scan.arena),
      bad: { starts, reasons },
    };
  }

  /** Why the bad record at `start` is rejected. */
  reasonAt(bad: BadRecords, chunk: Chunk, start: number): string {
    const reason = bad.reasons.get(start) ?? this.#faultAt(chunk, start);
    assert(reason !== undefined, 'a bad record is bad each time that it is read');
    return reason;
  }

  /** The text of a record, for when it is rejected. */
  textAt(chunk: Chunk, start: number): string {
    const reading = this.#reader.readRecord(chunk, start);
    return (
      this.#reader.originalAt?.(chunk, start) ??
      chunk.text.utf8(start, reading.kind === 'open' ? chunk.end : reading.end)
    );
  }

  /** Reads the record at `start` again for one of its fields. */
  fieldAt(chunk: Chunk, start: number, name: string): unknown {
    const reading = this.#reader.readRecord(chunk, start);
    return reading.kind === 'record' ? fieldPicker(name)(reading.record) : undefined;
  }

  /** For when a function has thrown on the record at `start`: adds the fields that were not packed. */
  wholeOf(record: unknown, chunk: Chunk, start: number): unknown {
    const reading = this.#target.packedNames && this.#reader.readRecord(chunk, start);
    return reading ? withMissingFields(record, reading) : record;
  }

  #faultAt(chunk: Chunk, start: number): string | undefined {
    const reading = this.#reader.readRecord(chunk, start);
    if (reading.kind !== 'record') return reading.kind === 'unreadable' ? reading.reason : undefined;
    if (this.dialect.isSurelyUtf8 && !isUtf8(chunk.bytes.subarray(start, reading.end))) return NOT_UTF8;
    const { projector } = this.#target;
    projector.explainsRejections = true;
    const reason = projector.pick(reading.record, Number.NaN);
    projector.truncate(0);
    return reason;
  }

  #pickingLoopOf(projector: Projector, seen: SeenFields): FusedLoop {
    const reject = (_record: unknown, reason: string): void => {
      projector.truncate();
      this.#refusals.push({ row: loop.row, reason });
    };
    const fail = (record: unknown, error: unknown): void =>
      reject(record, this.onThrow(this.#wholeRecordOf(record, loop.row), error));
    const loop: FusedLoop = new FusedLoop([], {
      pick: projector.pick,
      seen,
      keepsRecords: false,
      failsRun: false,
      isFull: () => false,
      keep: () => {},
      noteOrigin: () => {},
      reject,
      fail,
    });
    return loop;
  }

  #withPicked(scan: Scan, chunk: Chunk): Scan {
    if (!this.#picking) return scan;
    const { projector, loop, hasAmounts } = this.#picking;
    // The scan before this one may have thrown, since it may have begun in the middle of a record.
    projector.truncate(0);
    this.#refusals = [];
    this.#wholeRecordOf = (record, row) => this.wholeOf(record, chunk, scan.starts[row]);
    const records = scan.columns.values[RECORD];
    if (hasAmounts || !projector.pickAll(records)) {
      loop.begin(records, scan.arena.float64(scan.starts.length).fill(Number.NaN));
      loop.proceed();
    }
    const kept = this.#refusals.length > 0 ? this.refuse(scan, this.#refusals) : scan;
    const picked: Columns = projector.take();
    for (const type of ['numbers', 'keys', 'values'] as const) Object.assign(kept.columns[type], picked[type]);
    return kept;
  }
}
