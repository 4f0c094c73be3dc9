import { readLines } from '../../connectors/file-range.js';
import { comparePaths, type Paths, singlePath } from '../../data/paths.js';
import { assert } from '../../errors.js';
import { SLACK_BYTES } from '../../formats/bytes.js';
import { Chunk } from '../../formats/chunk.js';
import { Scanner } from '../../formats/scanner.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/marks.js';
import { lagBehindLargestMs } from '../../time/strategy.js';
import { borrowBytes } from '../../transport/buffer-pool.js';
import type { Admission, Epoch, ScanRequest, ScanSummary } from '../protocol.js';
import { freeChunk, HeldChunk, largestOf, type ScannedChunk } from './held-chunk.js';
import { guardAgainstJumps } from './jump-guard.js';
import { SourceStage } from './source-stage.js';

const NO_FRONTIER = singlePath(END_OF_TIME, END_OF_TIME);

/** A source of bytes. It decodes chunks when asked, holds them, and lets their records in when an epoch says so. */
export class ByteStage extends SourceStage {
  /** By dialect, so that files written alike share one. */
  readonly #scanners = new Map<string, Scanner>();
  /** A scan that threw may have started in the middle of a record, so its error counts only if it is admitted. */
  readonly #scanned = new Map<number, ScannedChunk | { readonly error: unknown }>();
  #held: HeldChunk[] = [];

  receive(): void {
    assert(false, 'nothing is pushed to a source of bytes');
  }

  /** `frame` has the bytes, unless the request names a file. */
  scan(request: ScanRequest, frame: Uint8Array | undefined): ScanSummary {
    const { from, to, file } = request;
    const summary = {
      type: 'scanned',
      chunk: request.chunk,
      byteCount: 0,
      lineCount: 0,
      largestTimeMs: START_OF_TIME,
    } as const;
    let start: number | undefined;
    try {
      const lines = file
        ? readLines(file, from, to, this.context.maxRecordBytes)
        : frame && { start: from, bytes: frame.subarray(0, to - from) };
      start = lines?.start;
      const bytes = lines?.bytes ?? borrowBytes(0, SLACK_BYTES);
      const chunk = new Chunk(bytes, request.isLast || (start ?? 0) + bytes.length === file?.sizeBytes);
      const scanner = this.#scannerFor(request);
      const scanned = this.#withTimes(
        { split: request.split, chunk, scanner, scan: scanner.scan(chunk), times: undefined },
        request,
      );
      this.#scanned.set(request.chunk, scanned);
      const { byteCount, lineCount } = scanned.scan;
      return { ...summary, start, byteCount, lineCount, largestTimeMs: largestOf(scanned.times) };
    } catch (error) {
      // Without a start the file itself could not be read, which no second try would mend.
      if (start === undefined) throw error;
      this.#scanned.set(request.chunk, { error });
      return { ...summary, start, byteCount: to - start };
    }
  }

  discard(chunk: number): void {
    const scanned = this.#scanned.get(chunk);
    this.#scanned.delete(chunk);
    if (scanned && 'scan' in scanned) freeChunk(scanned);
  }

  protected feed({ admissions, frontier }: Epoch): void {
    for (const admission of admissions) this.#admit(admission);
    const fileFrontier = singlePath(...frontier);
    this.#held = this.#held.filter(
      (held) => !this.#release(held, held.admission.arrival === undefined ? fileFrontier : NO_FRONTIER),
    );
  }

  #withTimes(scanned: ScannedChunk, { largestTimeBeforeMs }: ScanRequest): ScannedChunk {
    const { time, maxJumpMs } = this.node.timing ?? {};
    if (typeof time !== 'object') return scanned;
    const timed = { ...scanned, times: scanned.scan.columns.numbers[time.index] };
    return maxJumpMs === undefined ? timed : guardAgainstJumps(timed, time.index, maxJumpMs, largestTimeBeforeMs);
  }

  #scannerFor({ dialect }: ScanRequest): Scanner {
    const signature = JSON.stringify(dialect);
    const scanner =
      this.#scanners.get(signature) ?? new Scanner(dialect, this.intake.demand.columns, this.context.maxRecordBytes);
    this.#scanners.set(signature, scanner);
    return scanner;
  }

  #admit(admission: Admission): void {
    const scanned = this.#scanned.get(admission.chunk);
    if (!scanned) return;
    if ('error' in scanned) throw scanned.error;
    this.#scanned.delete(admission.chunk);
    const lagMs = lagBehindLargestMs(this.node.timing?.channel);
    this.#held.push(
      new HeldChunk(
        scanned,
        admission,
        this.splitNames[scanned.split],
        lagMs,
        this.intake.demand.record === 'if-behind',
      ),
    );
  }

  /** Returns whether that was all of the chunk. */
  #release(held: HeldChunk, frontier: Paths): boolean {
    const { split } = held.scanned;
    const rows = held.takeRows(frontier);
    this.context.read += rows.paths.count + held.rejectBad(frontier, this.rejecter);
    this.pipeline.locator = held.locate;
    if (rows.paths.count > 0) this.generators.accept(rows, split);
    if (comparePaths(held.endPath, 0, frontier, 0) >= 0) return false;
    if (held.admission.endsSplit) this.generators.end(split, held.endPath);
    held.free();
    return true;
  }
}
