import {
  type Batch,
  batchOf,
  EMPTY_BATCH,
  type Marks,
  MarksBuilder,
  NO_MARKS,
  RECORD,
  selectRows,
  sliceRows,
  type ValueColumn,
} from '../../../data/batch.js';
import type { HeapItem } from '../../../data/heap.js';
import { Int32List } from '../../../data/lists.js';
import { findOrdinal, type Ordinals, ROOT_WIDTH, singleOrdinal, sliceOrdinals } from '../../../data/ordinals.js';
import { PackedValues } from '../../../data/packed/packed-values.js';
import { WordColumnBuilder } from '../../../data/word-column.js';
import { countLineEnds } from '../../../formats/bytes.js';
import type { Chunk } from '../../../formats/chunk.js';
import type { Scan } from '../../../formats/scan.js';
import type { Scanner } from '../../../formats/scanner.js';
import { CONSTANT, TAG_BITS, UNDEFINED } from '../../../kernels/packed-format.js';
import { isBehind } from '../../../kernels/window-rules.js';
import type { Combiner } from '../../../operators/windows/combiner.js';
import { MarkKind } from '../../../time/marks.js';
import { Arena, giveBack } from '../../../transport/buffer-pool.js';
import { lowerOf } from '../../flow/progress.js';
import type { Admission, HeldPlace } from '../../protocol.js';
import { type Locator, MOST_REJECTIONS, type RecordPlace, type Rejecter } from '../pipeline/rejecter.js';
import type { ChunkTimes } from './chunk-times.js';

/** A chunk that has been decoded ahead of its turn. */
export interface ScannedChunk {
  readonly split: number;
  readonly chunk: Chunk;
  readonly scanner: Scanner;
  readonly scan: Scan;
  readonly times: ChunkTimes;
}

export function freeChunk({ chunk, scan }: ScannedChunk): void {
  scan.arena.release();
  giveBack(chunk.bytes);
}

/** The place after the chunk's last record. */
export function endOrdinalOf({ times, scan }: ScannedChunk, admission: Admission): Ordinals {
  return singleOrdinal(admission.arrival ?? times.watermarkAfter(admission), admission.base + scan.byteCount - 0.5);
}

/** How the chunks of one source are let in. */
export interface AdmissionRules {
  /** Whether only a record that is not ahead of its split's watermark is kept whole. */
  readonly keepsOnlyBehind: boolean;
  readonly combiner: Combiner | undefined;
  /** The watermark that the operators had from a checkpoint. A row up to this is behind, whatever its split's is. */
  readonly restoredWatermarkMs: number;
}

/** A floor's place is this far before that of its row. */
const FLOOR_LEAD = 0.5;
const NO_ROWS = new Int32Array(0);
const NONE_BEHIND = { rows: NO_ROWS, watermarksMs: new Float64Array(0) };

/** An admitted chunk, whose records enter the job as the frontier passes them. */
export class HeldChunk implements HeapItem, Locator {
  heapIndex = -1;
  /** The ordinal of whatever comes next: a row, a bad record or the end. */
  nextOrdinal: Ordinals;
  readonly endOrdinal: Ordinals;
  /** How many rows the combiner has taken. They are no longer here. */
  readonly combinedCount: number;
  readonly #arena = new Arena();
  readonly #batch: Batch = EMPTY_BATCH;
  readonly #badOrdinals: Ordinals = EMPTY_BATCH.ordinals;
  /** The rows that are behind the watermark, and the one that each meets. */
  readonly #behind: { readonly rows: Int32Array; readonly watermarksMs: Float64Array } = NONE_BEHIND;
  #isFreed = false;
  #nextRow = 0;
  #nextBad = 0;
  #nextBehind = 0;
  #located = { offset: 0, line: 0 };

  constructor(
    readonly scanned: ScannedChunk,
    readonly admission: Admission,
    private readonly sourceName: string,
    { keepsOnlyBehind, combiner, restoredWatermarkMs }: AdmissionRules,
  ) {
    const { scan, times } = scanned;
    const { starts, columns, bad } = scan;
    const { arrival, base } = admission;
    const hasBehind = times.hasBehind(admission, restoredWatermarkMs);
    this.endOrdinal = endOrdinalOf(scanned, admission);
    this.nextOrdinal = singleOrdinal(arrival ?? admission.largestTimeBeforeMs - times.lagMs, base);
    this.combinedCount = starts.length;
    const isPlain = !hasBehind && bad.starts.length === 0;
    if (isPlain && combiner?.take(columns, NO_ROWS)) {
      this.nextOrdinal = this.endOrdinal;
      this.free();
      return;
    }

    const { watermarks, ordinals } = times.place(starts, admission, this.#arena);
    const badCount = bad.starts.length;
    const badParts = this.#arena.float64(badCount * ROOT_WIDTH);
    for (let index = 0, row = 0; index < badCount; index++) {
      while (row < starts.length && starts[row] < bad.starts[index]) row++;
      badParts[index * ROOT_WIDTH] = arrival ?? watermarks[row];
      badParts[index * ROOT_WIDTH + 1] = base + bad.starts[index];
    }
    this.#badOrdinals = { count: badCount, width: ROOT_WIDTH, parts: badParts };
    const behind = hasBehind ? findBehind(times.times, watermarks, restoredWatermarkMs) : NO_ROWS;
    const isCombined = !isPlain && combiner?.take(columns, behind);
    if (keepsOnlyBehind && !isCombined) columns.values[RECORD] = onlyIn(behind, columns.values[RECORD]);
    const all = batchOf(ordinals, NO_MARKS, columns);
    this.#batch = isCombined ? selectRows(all, behind, this.#arena) : all;
    const watermarksMs = this.#arena.float64(behind.length);
    for (let index = 0; index < behind.length; index++) watermarksMs[index] = watermarks[behind[index]];
    this.#behind = { rows: isCombined ? behind.map((_, index) => index) : behind, watermarksMs };
    this.combinedCount -= this.#batch.ordinals.count;
  }

  /** Nothing that it has still to give comes before this ordinal, not even a floor. */
  get bound(): Ordinals {
    return singleOrdinal(this.nextOrdinal.parts[0], this.nextOrdinal.parts[1] - FLOOR_LEAD);
  }

  /** Where a run that began with what comes next would have to start reading. Only for a chunk of a file. */
  get nextPlace(): Omit<HeldPlace, 'source' | 'split'> {
    const { scan, chunk, times } = this.scanned;
    const [watermarkMs, next] = this.nextOrdinal.parts;
    const place = Math.ceil(next);
    const offset = place - this.admission.base;
    const lines = offset === scan.byteCount ? scan.lineCount : countLineEnds(chunk.bytes, 0, offset);
    return { place, lineCount: this.admission.linesBefore + lines, largestTimeMs: watermarkMs + times.lagMs };
  }

  /** How far to go in one piece: up to the frontier, the row that `endOfRows` gives, or a batch of bad records. */
  limitOfPiece(frontier: Ordinals, endOfRows: (rows: Ordinals, from: number) => number): Ordinals {
    const { ordinals } = this.#batch;
    const byRows = ordinalAt(ordinals, endOfRows(ordinals, this.#nextRow));
    return (
      lowerOf(lowerOf(frontier, byRows), ordinalAt(this.#badOrdinals, this.#nextBad + MOST_REJECTIONS)) ?? frontier
    );
  }

  /** The rows before the frontier that have not been taken yet. */
  takeRows(frontier: Ordinals): Batch {
    const from = this.#nextRow;
    this.#nextRow = findOrdinal(this.#batch.ordinals, from, frontier, 0);
    return sliceRows(this.#batch, from, this.#nextRow);
  }

  /**
   * In place of a generator's marks for what has been taken: the watermark that each row behind it meets, and that at
   * the end. A record always comes from the split with the lowest watermark, so each is a floor for all of them.
   */
  takeFloors(isAtEnd: boolean): Marks {
    const marks = new MarksBuilder(ROOT_WIDTH);
    const { ordinals } = this.#batch;
    let floorMs = Number.NaN;
    const { rows, watermarksMs } = this.#behind;
    for (; this.#nextBehind < rows.length && rows[this.#nextBehind] < this.#nextRow; this.#nextBehind++) {
      if (watermarksMs[this.#nextBehind] === floorMs) continue;
      const row = rows[this.#nextBehind];
      floorMs = watermarksMs[this.#nextBehind];
      marks.ordinals.push(ordinals, row);
      marks.ordinals.setFromEnd(1, ordinals.parts[row * ROOT_WIDTH + 1] - FLOOR_LEAD);
      marks.pushFields(MarkKind.Floor, this.scanned.split, floorMs);
    }
    if (isAtEnd) {
      marks.ordinals.push(this.endOrdinal, 0);
      marks.pushFields(MarkKind.Floor, this.scanned.split, this.scanned.times.watermarkAfter(this.admission));
    }
    return marks.take();
  }

  /** Call after taking and rejecting. */
  updateNextOrdinal(): void {
    const next = lowerOf(ordinalAt(this.#batch.ordinals, this.#nextRow), ordinalAt(this.#badOrdinals, this.#nextBad));
    this.nextOrdinal = lowerOf(next, this.endOrdinal) ?? this.endOrdinal;
  }

  /** Rejects the bad records before the frontier, and returns how many those were. */
  rejectBad(frontier: Ordinals, rejecter: Rejecter): number {
    const from = this.#nextBad;
    const to = findOrdinal(this.#badOrdinals, from, frontier, 0);
    const { scan, scanner, chunk } = this.scanned;
    for (; this.#nextBad < to; this.#nextBad++) {
      const start = scan.bad.starts[this.#nextBad];
      const { source, line, text } = this.locate(this.admission.base + start);
      rejecter.add(this.#badOrdinals, this.#nextBad, {
        source,
        line,
        reason: scanner.reasonAt(scan.bad, chunk, start),
        text,
      });
    }
    rejecter.flush();
    return to - from;
  }

  locate(place: number): Required<RecordPlace> {
    const { chunk, scanner } = this.scanned;
    const offset = place - this.admission.base;
    // Records are asked for nearly in order, so counting goes on from the last one.
    const known = this.#located;
    const linesBetween = countLineEnds(chunk.bytes, Math.min(offset, known.offset), Math.max(offset, known.offset));
    this.#located = { offset, line: known.line + Math.sign(offset - known.offset) * linesBetween };
    return {
      source: this.sourceName,
      line: this.#lineNumber(this.#located.line, offset),
      text: scanner.textAt(chunk, offset),
    };
  }

  wholeOf(record: unknown, place: number): unknown {
    return this.scanned.scanner.wholeOf(record, this.scanned.chunk, place - this.admission.base);
  }

  free(): void {
    if (this.#isFreed) return;
    this.#isFreed = true;
    this.#arena.release();
    freeChunk(this.scanned);
  }

  /** A Kafka message is known by its offset instead. */
  #lineNumber(lineInChunk: number, start: number): number {
    return this.scanned.chunk.envelopes?.offsetAt(start) ?? this.admission.linesBefore + lineInChunk + 1;
  }
}

function ordinalAt(ordinals: Ordinals, index: number): Ordinals | undefined {
  return index < ordinals.count ? sliceOrdinals(ordinals, index, index + 1) : undefined;
}

function findBehind(times: Float64Array, watermarks: Float64Array, restoredWatermarkMs: number): Int32Array {
  const rows = new Int32List();
  for (let row = 0; row < times.length; row++)
    if (isBehind(times[row], watermarks[row]) || isBehind(times[row], restoredWatermarkMs)) rows.push(row);
  return rows.take();
}

const NO_RECORD = { words: Int32Array.of((UNDEFINED << TAG_BITS) | CONSTANT), starts: Int32Array.of(0, 1) };

/** The records of the given rows, and undefined for each other one, which is less to send. */
function onlyIn(rows: Int32Array, records: ValueColumn): ValueColumn {
  if (!(records instanceof PackedValues)) return records;
  const kept = new WordColumnBuilder();
  for (let row = 0, next = 0; row + 1 < records.starts.length; row++) {
    if (next < rows.length && rows[next] === row) kept.pushRow(records, rows[next++]);
    else kept.pushRow(NO_RECORD, 0);
  }
  return new PackedValues(kept.take(), records.shapes);
}
