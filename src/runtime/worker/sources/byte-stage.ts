import { readLines } from '../../../connectors/file-range.js';
import { TIME, withMarks } from '../../../data/batch.js';
import { Heap } from '../../../data/heap.js';
import { compareOrdinals, type Ordinals, singleOrdinal } from '../../../data/ordinals.js';
import { assert } from '../../../errors.js';
import { SLACK_BYTES } from '../../../formats/bytes.js';
import { Chunk } from '../../../formats/chunk.js';
import { unitNoticeOf } from '../../../formats/detection/time-doubts.js';
import { type Dialect, withColumnMarks } from '../../../formats/dialect.js';
import { MessageUnpacker } from '../../../formats/messages/unpacker.js';
import { UnreadableInput } from '../../../formats/reader.js';
import { type ScanDemand, Scanner } from '../../../formats/scanner.js';
import type { Notice } from '../../../notices.js';
import { Combiner, partialLayoutOf } from '../../../operators/windows/combiner.js';
import { demandThroughGenerator } from '../../../plan/demand.js';
import type { SourceNode } from '../../../plan/plan.js';
import { canThinMarks, combinableWindowsOf } from '../../../plan/shortcuts.js';
import { END_OF_TIME, START_OF_TIME } from '../../../time/marks.js';
import { lagBehindLargestMs } from '../../../time/strategy.js';
import { borrowBytes, giveBack } from '../../../transport/buffer-pool.js';
import type { Failure } from '../../failure.js';
import { lowerOf } from '../../flow/progress.js';
import type { Inspector } from '../../inspection.js';
import type { Admission, Epoch, HeldPlace, ScanRequest, ScanSummary } from '../../protocol.js';
import type { Consumer, Work, WorkerContext } from '../context.js';
import { fieldsPackedBy } from '../packed-fields.js';
import { END_OF_EPOCH } from '../pipeline/pipeline.js';
import { partialsSender } from '../pipeline/senders.js';
import { ChunkTimes } from './chunk-times.js';
import { CombineAhead } from './combine-ahead.js';
import { type AdmissionRules, endOrdinalOf, freeChunk, HeldChunk, type ScannedChunk } from './held-chunk.js';
import { guardAgainstJumps } from './jump-guard.js';
import { SourceStage } from './source-stage.js';

const precedes = (left: HeldChunk, right: HeldChunk): boolean =>
  compareOrdinals(left.nextOrdinal, 0, right.nextOrdinal, 0) < 0;

/** A source of bytes. It decodes chunks when asked, holds them, and lets their records in when an epoch says so. */
export class ByteStage extends SourceStage {
  /** By dialect, so that files written alike share one. */
  readonly #scanners = new Map<string, Scanner>();
  /** A scan that threw may have started in the middle of a record, so its error counts only if it is admitted. */
  readonly #scanned = new Map<number, ScannedChunk | Failure>();
  /** Admitted chunks, by what comes next in each. Those of files wait for the frontier, and live ones for nothing. */
  readonly #held = new Heap(precedes);
  readonly #live = new Heap(precedes);
  /** Whether the chunks' own floors stand in for the generators' watermarks. */
  #usesFloors: boolean;
  readonly #demand: ScanDemand;
  readonly #unpacker = new MessageUnpacker(this.context.maxRecordBytes);
  #admissionRules: AdmissionRules;
  readonly #combiner: Combiner | undefined;
  readonly #ahead: CombineAhead | undefined;
  /** Where the combiner's rows go. */
  readonly #partials: { readonly node: number; readonly send: Consumer } | undefined;

  constructor(context: WorkerContext, id: number, node: SourceNode) {
    super(context, id, node);
    const { demand } = this.sourceLayout;
    const read = demandThroughGenerator(context.plan, id, node.timing).columns;
    const unread = demand.columns.filter((column) => !read.includes(column));
    this.#demand = { ...demand, unread, seen: fieldsPackedBy(context, id) };
    const fileSources = context.splits.flatMap((splits, source) =>
      splits.every(({ isLive }) => !isLive) ? source : [],
    );
    const isOrdered = context.splits[id].length === 1 || fileSources.includes(id);
    this.#usesFloors = isOrdered && canThinMarks(context.plan, id, fileSources);
    const combinable = this.#usesFloors ? combinableWindowsOf(context.plan, id) : undefined;
    // Windows that a checkpoint has one by one take no partial rows.
    const windows = combinable && context.inherited[combinable.id]?.past?.hasPanes ? undefined : combinable;
    const combiner = windows && new Combiner(windows.spec, windows.keyIndex);
    this.#combiner = combiner;
    // Without functions a chunk is combined as soon as it is let in, which spares holding it.
    const hasFunctions = windows?.isBehindFunctions;
    const restoredWatermarkMs = context.inherited[id]?.restoredWatermarkMs ?? START_OF_TIME;
    this.#ahead =
      combiner && hasFunctions ? new CombineAhead(combiner, this.pipeline.arena, restoredWatermarkMs) : undefined;
    this.pipeline.beforeEdge = this.#ahead?.take;
    this.#admissionRules = {
      combiner: hasFunctions ? undefined : combiner,
      keepsOnlyBehind: demand.record === 'if-behind',
      restoredWatermarkMs,
    };
    this.#partials = windows && {
      node: windows.id,
      send: partialsSender(context, this.pipeline.outbox, windows.id, partialLayoutOf(windows.spec, windows.keyIndex)),
    };
  }

  receive(): void {
    assert(false, 'nothing is pushed to a source of bytes');
  }

  /** `frame` has the bytes, unless the request names a file. */
  scan(request: ScanRequest, frame: Uint8Array | undefined): ScanSummary {
    const { from, to, file, messages } = request;
    const summary = {
      type: 'scanned',
      chunk: request.chunk,
      byteCount: 0,
      lineCount: 0,
      hasRecords: false,
      leadingRejections: { count: 0 },
      hasFallenBack: false,
      notices: [],
      columnMarks: {},
      largestTimeMs: START_OF_TIME,
    } as const;
    let start: number | undefined;
    try {
      const lines = file
        ? readLines(file, from, to, this.context.maxRecordBytes)
        : frame && { start: from, bytes: frame };
      start = lines?.start;
      const bytes = lines?.bytes ?? borrowBytes(0, SLACK_BYTES);
      const chunk = messages
        ? this.#unpacker.unpack(bytes, request, messages)
        : new Chunk(
            file ? bytes : bytes.subarray(0, to - from),
            request.isLast || (start ?? 0) + bytes.length === file?.sizeBytes,
          );
      if (messages) giveBack(bytes);
      const scanned = this.#scan(chunk, request);
      this.#scanned.set(request.chunk, scanned);
      const { byteCount, lineCount, hasFallenBack, notices, columnMarks, starts, bad } = scanned.scan;
      const afterLeading = bad.starts.findIndex((start) => start > starts[0]);
      const count = afterLeading < 0 ? bad.starts.length : afterLeading;
      const reason = bad.starts.length > 0 ? scanned.scanner.reasonAt(bad, scanned.chunk, bad.starts[0]) : undefined;
      const leadingRejections = { count, reason };
      const hasRecords = starts.length > 0;
      return {
        ...summary,
        start,
        byteCount: chunk.envelopes ? (chunk.envelopes.offsetAt(byteCount) ?? to) - from : byteCount,
        lineCount,
        hasRecords,
        leadingRejections,
        hasFallenBack,
        notices: [...notices, ...this.#unitNoticesOf(scanned)],
        columnMarks,
        largestTimeMs: scanned.times.largestMs,
      };
    } catch (error) {
      // Without a start the file itself could not be read, which no second try would mend.
      if (start === undefined) throw error;
      const named = error instanceof UnreadableInput ? error.in(this.splitNames[request.split]) : error;
      this.#scanned.set(request.chunk, { error: named });
      return { ...summary, start, byteCount: to - start };
    }
  }

  override inspect(viewOf: Inspector): void {
    super.inspect(viewOf);
    const pending = this.#combiner?.findPending();
    if (pending && this.#partials) viewOf(this.#partials.node).pending.push(pending);
  }

  discard(chunk: number): void {
    const scanned = this.#scanned.get(chunk);
    this.#scanned.delete(chunk);
    if (scanned && 'scan' in scanned) freeChunk(scanned);
  }

  get heldPlaces(): HeldPlace[] {
    return this.#held.items.map((held) => ({ source: this.id, split: held.scanned.split, ...held.nextPlace }));
  }

  protected *feed({ admissions, frontier, ceilingsMs, isCheckpoint }: Epoch): Work {
    const limit = singleOrdinal(...frontier);
    // The receivers will soon have the watermarks up to a bound, so they must first have the rows that those make due.
    this.pipeline.outbox.beforeBound = () => this.#sendPartials(ceilingsMs[this.id]);
    for (const admission of admissions) this.#admit(admission, limit);
    yield* this.#releaseAll(this.#live, END_OF_EPOCH);
    yield* this.#releaseAll(this.#held, limit);
    this.#sendPartials(isCheckpoint ? END_OF_TIME : ceilingsMs[this.id]);
  }

  /**
   * A new split may start behind the watermark, so from now on a split's own times do not tell which of its records are
   * late. The generators have not seen the rows so far, which costs nothing: the floors have passed on what those gave.
   */
  protected override addSplit(name: string): void {
    super.addSplit(name);
    this.#usesFloors = false;
    this.pipeline.beforeEdge = undefined;
    this.#admissionRules = { ...this.#admissionRules, combiner: undefined, keepsOnlyBehind: false };
  }

  #sendPartials(watermarkMs: number): void {
    const combiner = this.#combiner;
    if (!(combiner && this.#partials)) return;
    combiner.drain(watermarkMs, this.#partials.send);
    this.context.reportOf(this.#partials.node).combinedSize = combiner.size;
  }

  #scan(chunk: Chunk, request: ScanRequest): ScannedChunk {
    const { time, maxJumpMs, channel } = this.node.timing ?? {};
    let scanner = this.#scannerFor(request.dialect);
    let scan = scanner.scan(chunk);
    const { columnMarks, notices } = scan;
    if (Object.keys(columnMarks).length > 0) {
      // The first number with a decimal mark has settled its column, and those after it must be held to that.
      scan.arena.release();
      scanner = this.#scannerFor(withColumnMarks(request.dialect, columnMarks));
      scan = { ...scanner.scan(chunk), columnMarks, notices };
    }
    const { starts, columns } = scan;
    columns.numbers[TIME] =
      typeof time === 'object'
        ? columns.numbers[time.index]
        : (chunk.envelopes?.timesOf(starts) ?? new Float64Array(starts.length).fill(Number.NaN));
    if (time !== 'clock' && maxJumpMs !== undefined)
      scan = guardAgainstJumps({ chunk, scan, scanner }, TIME, maxJumpMs, request.largestTimeBeforeMs);
    const { numbers } = scan.columns;
    return {
      split: request.split,
      chunk,
      scanner,
      scan,
      times: new ChunkTimes(numbers[TIME], lagBehindLargestMs(channel)),
    };
  }

  /** The first records of an input have been looked at for a wrong unit, but one may come anywhere. */
  #unitNoticesOf({ times, scanner, chunk, scan }: ScannedChunk): Notice[] {
    const column = this.node.timing?.time;
    if (typeof column !== 'object' || column.type !== 'time' || typeof column.selector !== 'string') return [];
    const row = times.implausibleRow;
    const notice = row >= 0 && unitNoticeOf(column, scanner.fieldAt(chunk, scan.starts[row], column.selector));
    return notice ? [notice] : [];
  }

  #scannerFor(dialect: Dialect): Scanner {
    const signature = JSON.stringify(dialect);
    const scanner =
      this.#scanners.get(signature) ??
      new Scanner(dialect, this.#demand, this.context, (record, error) => this.rejecter.reasonFor(record, error));
    this.#scanners.set(signature, scanner);
    return scanner;
  }

  #admit(admission: Admission, frontier: Ordinals): void {
    const scanned = this.#scanned.get(admission.chunk);
    if (!scanned) return;
    if ('error' in scanned) throw scanned.error;
    this.#scanned.delete(admission.chunk);
    if (this.#usesFloors && this.context.sampler) this.#sample(scanned, admission);
    // A checkpoint holds the records before the frontier, so none beyond it may be in a sum already.
    const mayCombine =
      !this.context.checkpoints ||
      admission.arrival !== undefined ||
      compareOrdinals(endOrdinalOf(scanned, admission), 0, frontier, 0) < 0;
    const admissionRules = mayCombine ? this.#admissionRules : { ...this.#admissionRules, combiner: undefined };
    const name = admission.fileName ?? this.splitNames[scanned.split];
    const held = new HeldChunk(scanned, admission, name, admissionRules);
    this.context.read += held.combinedCount;
    (admission.arrival === undefined ? this.#held : this.#live).set(held);
  }

  /** In place of the generators, which never see these rows. */
  #sample({ scan, split, times: { lagMs } }: ScannedChunk, { arrival, base, largestTimeBeforeMs }: Admission): void {
    const before = { watermarkMs: largestTimeBeforeMs - lagMs, largestTimeMs: largestTimeBeforeMs };
    const from = { node: this.id, channel: split, lagMs, ...before };
    this.context.sampler?.noteArrivals(scan.columns, from, (row, watermarkMs) => [
      this.pipeline.outbox.epoch,
      arrival ?? watermarkMs,
      base + scan.starts[row],
    ]);
  }

  /** Feeds what these chunks have before the frontier, a piece at a time. */
  *#releaseAll(chunks: Heap<HeldChunk>, frontier: Ordinals): Work {
    const { pipeline, generators } = this;
    for (
      let held = chunks.peek();
      held && compareOrdinals(held.nextOrdinal, 0, frontier, 0) < 0;
      held = chunks.peek()
    ) {
      const limit = held.limitOfPiece(frontier, (rows, from) =>
        this.endOfTurn(rows, from, chunks.runnerUp()?.nextOrdinal),
      );
      const isAtEnd = compareOrdinals(held.endOrdinal, 0, limit, 0) < 0;
      this.#feedPiece(held, limit, isAtEnd);
      held.updateNextOrdinal();
      chunks.set(held);
      if (!pipeline.isDrained)
        yield* pipeline.drain(lowerOf(this.#live.peek()?.bound, this.#held.peek()?.bound) ?? END_OF_EPOCH);
      if (!isAtEnd) continue;
      if (held.admission.endsSplit) generators.end(held.scanned.split, held.endOrdinal);
      chunks.delete(held);
      held.free();
    }
  }

  #feedPiece(held: HeldChunk, limit: Ordinals, isAtEnd: boolean): void {
    const rows = held.takeRows(limit);
    this.context.read += rows.ordinals.count + held.rejectBad(limit, this.rejecter);
    this.pipeline.locator = held;
    this.pipeline.conventions = held.scanned.scanner.dialect;
    this.#ahead?.beginBatch();
    if (!this.#usesFloors)
      this.context.sampler?.noteLargestTime(this.id, held.scanned.split, held.admission.largestTimeBeforeMs);
    if (this.#usesFloors) this.generators.next(withMarks(rows, held.takeFloors(isAtEnd)));
    else if (rows.ordinals.count > 0) this.generators.accept(rows, held.scanned.split);
  }
}
