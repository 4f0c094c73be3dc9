import { type Batch, NO_MARKS, RECORD, sliceRows, TIME, type ValueColumn } from '../../data/batch.js';
import { findPath, type Paths, ROOT_WIDTH, singlePath } from '../../data/paths.js';
import { countLineEnds } from '../../formats/bytes.js';
import type { Chunk } from '../../formats/chunk.js';
import type { Scan, Scanner } from '../../formats/scanner.js';
import { withKernels } from '../../kernels/kernels.js';
import { START_OF_TIME } from '../../time/marks.js';
import { Arena, giveBack } from '../../transport/buffer-pool.js';
import type { Admission } from '../protocol.js';
import type { Locator, Rejecter } from './rejecter.js';

/** A chunk that has been decoded ahead of its turn. */
export interface ScannedChunk {
  readonly split: number;
  readonly chunk: Chunk;
  readonly scanner: Scanner;
  readonly scan: Scan;
  /** The rows' event times, if they have any. */
  readonly times: Float64Array | undefined;
}

export function freeChunk({ chunk, scan }: ScannedChunk): void {
  scan.release();
  giveBack(chunk.bytes);
}

/** An admitted chunk, whose records enter the job as the frontier passes them. */
export class HeldChunk {
  /** The place after the last record. */
  readonly endPath: Paths;
  readonly #arena = new Arena();
  readonly #batch: Batch;
  readonly #badPaths: Paths;
  #nextRow = 0;
  #nextBad = 0;
  #located = { offset: 0, line: 0 };

  /** With `keepsOnlyBehind`, only a record that is not ahead of its split's watermark is kept whole. */
  constructor(
    readonly scanned: ScannedChunk,
    readonly admission: Admission,
    private readonly sourceName: string,
    lagMs: number,
    keepsOnlyBehind: boolean,
  ) {
    const { starts, columns, bad, byteCount } = scanned.scan;
    const times = scanned.times ?? this.#arena.float64(starts.length).fill(Number.NaN);
    const watermarks = this.#arena.float64(starts.length + 1);
    const parts = this.#arena.float64(starts.length * ROOT_WIDTH);
    const { largestTimeBeforeMs, arrival, base } = admission;
    // Sorting the rows of files by these paths takes each next one from the file with the lowest watermark.
    withKernels((kernels) => {
      const [watermarksAt, partsAt] = [kernels.reserve(watermarks.byteLength), kernels.reserve(parts.byteLength)];
      const [timesAt, startsAt] = [kernels.put(times), kernels.put(starts)];
      kernels.run.fillPaths(
        timesAt,
        startsAt,
        starts.length,
        largestTimeBeforeMs,
        lagMs,
        arrival ?? Number.NaN,
        base,
        watermarksAt,
        partsAt,
      );
      watermarks.set(kernels.float64(watermarksAt, watermarks.length));
      parts.set(kernels.float64(partsAt, parts.length));
    });

    let row = 0;
    const badParts = bad.flatMap(({ start }) => {
      while (row < starts.length && starts[row] < start) row++;
      return [arrival ?? watermarks[row], base + start];
    });
    this.#badPaths = { count: bad.length, width: ROOT_WIDTH, parts: Float64Array.from(badParts) };
    this.endPath = singlePath(arrival ?? watermarks[starts.length], base + byteCount - 0.5);

    columns.numbers[TIME] = times;
    if (keepsOnlyBehind) columns.values[RECORD] = onlyBehind(columns.values[RECORD], times, watermarks);
    this.#batch = { ...columns, paths: { count: starts.length, width: ROOT_WIDTH, parts }, marks: NO_MARKS };
  }

  /** The rows before the frontier that have not been taken yet. */
  takeRows(frontier: Paths): Batch {
    const from = this.#nextRow;
    this.#nextRow = findPath(this.#batch.paths, from, frontier, 0);
    return sliceRows(this.#batch, from, this.#nextRow);
  }

  /** Rejects the bad records before the frontier, and returns how many those were. */
  rejectBad(frontier: Paths, rejecter: Rejecter): number {
    const from = this.#nextBad;
    const to = findPath(this.#badPaths, from, frontier, 0);
    for (; this.#nextBad < to; this.#nextBad++) {
      const { line, reason, text } = this.scanned.scan.bad[this.#nextBad];
      rejecter.add(this.#badPaths, this.#nextBad, {
        source: this.sourceName,
        line: this.#lineNumber(line),
        reason,
        text,
      });
    }
    rejecter.flush();
    return to - from;
  }

  readonly locate: Locator = (place) => {
    const { chunk, scanner } = this.scanned;
    const offset = place - this.admission.base;
    // Records are asked for in order, so counting goes on from the last one.
    const known = offset >= this.#located.offset ? this.#located : { offset: 0, line: 0 };
    this.#located = { offset, line: known.line + countLineEnds(chunk.bytes, known.offset, offset) };
    return { source: this.sourceName, line: this.#lineNumber(this.#located.line), text: scanner.textAt(chunk, offset) };
  };

  free(): void {
    this.#arena.release();
    freeChunk(this.scanned);
  }

  #lineNumber(lineInChunk: number): number {
    return this.admission.linesBefore + lineInChunk + 1;
  }
}

export function largestOf(times: Float64Array | undefined): number {
  return times ? withKernels((kernels) => kernels.run.largestOf(kernels.put(times), times.length)) : START_OF_TIME;
}

function onlyBehind(records: ValueColumn, times: Float64Array, watermarks: Float64Array): ValueColumn {
  return { at: (row) => (times[row] <= watermarks[row] ? records.at(row) : undefined) };
}
