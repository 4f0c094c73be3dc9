import { type Cut, fallbackWarning } from '../../../connectors/byte-input.js';
import { assert } from '../../../errors.js';
import { withColumnMarks } from '../../../formats/dialect.js';
import { END_OF_TIME } from '../../../time/marks.js';
import type { Mesh } from '../../../transport/mesh.js';
import type { SplitPlace } from '../../checkpoint/checkpoint.js';
import type { OperatorError, PartialRecordError } from '../../failure.js';
import { encodeMessage } from '../../messages.js';
import { type Admission, CHUNK_TOPIC, type HeldPlace, MESSAGE_TOPIC, type ScanSummary } from '../../protocol.js';
import type { Settings } from '../settings.js';
import type { Warnings } from '../warnings.js';
import type { ByteSplit, Task } from './byte-split.js';
import { FileOrder } from './file-order.js';
import { withWholeRecord } from './whole-record.js';

/** Its bytes are held on both sides of a ring. With a pipe's last read it still fits a buffer of 1 MiB. */
const LARGEST_LIVE_CHUNK_BYTES = 896 << 10;
const TRICKLE_BYTES = 16 << 10;
const SCANS_PER_WORKER = 3;
const SMALL_SCANS_PER_WORKER = 16;

const bytesIn = ({ from, to, byteCount = to - from }: Cut): number => byteCount;

/**
 * Reads bytes in two steps. Any worker scans any chunk, ahead of time and without effect. The summaries are then chained
 * in order, which proves each chunk's start, and gives it its line number and the watermark that it begins with.
 */
export class ByteFeed {
  readonly #files: FileOrder;
  readonly #live: ByteSplit[];
  readonly #tasks = new Map<number, Task>();
  readonly #scansByWorker: number[];
  /** The splits that have tasks. */
  readonly #busy = new Set<ByteSplit>();
  #nextChunk = 0;
  #bytesUnderWay = 0;

  /** Of files with equal watermarks, those of the `leadingSources` are read first. */
  constructor(
    readonly splits: ByteSplit[],
    leadingSources: readonly number[],
    private readonly mesh: Mesh,
    private readonly settings: Settings,
    private readonly warnings: Warnings,
  ) {
    const { parallelism, chunkBytes } = settings;
    this.#live = splits.filter(({ isLive }) => isLive);
    const rankOf = ({ source }: ByteSplit): number => (leadingSources.includes(source) ? 0 : 1);
    this.#files = new FileOrder(
      splits.filter(({ isLive }) => !isLive).sort((left, right) => rankOf(left) - rankOf(right)),
      chunkBytes,
      SCANS_PER_WORKER * parallelism,
    );
    this.#scansByWorker = new Array(parallelism).fill(0);
  }

  /** Whether an epoch is called for. Chunks of files are let in several at a time, since each epoch has a cost. */
  get hasScanned(): boolean {
    if (this.#busy.size === 0) return false;
    const isHalfDone = this.#scansByWorker.reduce((sum, count) => sum + count) * 2 <= this.#tasks.size;
    for (const { tasks, isLive } of this.#busy) if (tasks[0].summary && (isLive || isHalfDone)) return true;
    return false;
  }

  /** Whether every file has been let in whole. Until then, any worker may hold records that an epoch lets go. */
  get areFilesDone(): boolean {
    return this.#files.isDone;
  }

  /** Whether so little is under way that it is not worth an epoch of its own while another is in flight. */
  get isTrickling(): boolean {
    return this.#bytesUnderWay < TRICKLE_BYTES && this.areFilesDone;
  }

  addLive(split: ByteSplit): void {
    this.splits.push(split);
    this.#live.push(split);
  }

  /** Keeps the workers supplied with chunks. Returns whether it asked for any. */
  requestScans(): boolean {
    if (this.splits.length === 0) return false;
    const firstChunk = this.#nextChunk;
    const parallelism = this.#scansByWorker.length;
    const fullChunkBytes = Math.min(this.settings.chunkBytes, this.splits.at(0)?.mostChunkBytes ?? 0);
    const hasRoom = (): boolean => {
      const areChunksSmall = this.#bytesUnderWay < fullChunkBytes * parallelism;
      return this.#tasks.size < parallelism * (areChunksSmall ? SMALL_SCANS_PER_WORKER : SCANS_PER_WORKER);
    };
    if (!hasRoom()) return false;
    for (const file of this.#files.needy()) {
      if (!hasRoom()) break;
      this.#cut(file, this.#files.nextChunkBytes(file));
    }
    const { slowest } = this.#files;
    for (let before = -1; before < this.#nextChunk; ) {
      before = this.#nextChunk;
      for (const split of this.#live)
        if (hasRoom()) this.#cut(split, Math.min(this.settings.chunkBytes, LARGEST_LIVE_CHUNK_BYTES));
      if (slowest && slowest.tasks.length < SCANS_PER_WORKER * parallelism && hasRoom())
        this.#cut(slowest, this.#files.nextChunkBytes(slowest));
    }
    return this.#nextChunk > firstChunk;
  }

  receive(summary: ScanSummary): void {
    const task = this.#tasks.get(summary.chunk);
    assert(task, 'only chunks that were asked for are scanned');
    task.summary = summary;
    this.#scansByWorker[task.worker]--;
  }

  /** Admits every chunk whose predecessors have been. Live ones take their places from `nextArrival`. Adds their workers to `fed`. */
  admit(nextArrival: () => number, fed: Set<number>): Admission[] {
    const admissions: Admission[] = [];
    for (const split of this.#busy) {
      for (let task = split.tasks.at(0); task?.summary; task = split.tasks.at(0)) {
        if (!this.#fits(split, task, task.summary)) break;
        fed.add(task.worker);
        admissions.push(this.#admit(split, task, task.summary, split.input.isLive ? nextArrival() : undefined));
      }
      if (split.tasks.length === 0) this.#busy.delete(split);
    }
    return admissions;
  }

  advanceFrontier(): readonly [number, number] {
    return this.#files.advanceFrontier();
  }

  /** How far the job has come in a file, whose chunks it may hold without having finished them. */
  placeIn(file: ByteSplit, held: readonly HeldPlace[]): SplitPlace {
    const { place, lineCount, largestTimeMs } = held.reduce((first, each) => (each.place < first.place ? each : first));
    const headerLines = file.input.layout?.headerLines ?? 0;
    return {
      byteCount: this.#files.bytesBefore(file, place),
      lineCount: lineCount - headerLines,
      largestTimeMs,
      hasEnded: false,
    };
  }

  withWholeRecord(error: PartialRecordError): OperatorError {
    return withWholeRecord(error, this.#files, this.settings);
  }

  /** By source: the lowest watermark of its splits that have not ended. */
  ceilingsMs(): number[] {
    const ceilings: number[] = [];
    for (const { source, hasEnded, watermarkMs } of this.splits)
      ceilings[source] = Math.min(ceilings[source] ?? END_OF_TIME, hasEnded ? END_OF_TIME : watermarkMs);
    return ceilings;
  }

  #cut(split: ByteSplit, sizeBytes: number): void {
    const isFirst = split.tasks.length === 0;
    const isPaused = split.resumed && split.draining === 'no';
    const cut =
      split.hasEnded || isPaused || (split.isSerial && !isFirst)
        ? undefined
        : split.input.cut(Math.min(sizeBytes, split.mostChunkBytes));
    if (!cut) return;
    const task: Task = { cut, chunk: 0, worker: 0, summary: undefined };
    split.tasks.push(task);
    this.#bytesUnderWay += bytesIn(cut);
    this.#busy.add(split);
    // With no chunk before it under way, its start need not be guessed.
    this.#request(split, task, isFirst ? Math.min(split.offset, cut.to) : cut.from, isFirst);
  }

  #request(split: ByteSplit, task: Task, from: number, isAligned: boolean): void {
    const { input, source, index } = split;
    const { to, isLast, endsFile = false } = task.cut;
    assert(input.layout, 'an input is cut only once its dialect is known');
    task.summary = undefined;
    task.chunk = this.#nextChunk++;
    task.worker = split.home ?? this.#leastBusyWorker();
    this.#tasks.set(task.chunk, task);
    this.#scansByWorker[task.worker]++;
    const content = input.contentOf(from, to, isAligned);
    const file = content instanceof Uint8Array ? undefined : content;
    if (content instanceof Uint8Array) this.mesh.send(task.worker, CHUNK_TOPIC, content);
    const request = {
      type: 'scan',
      chunk: task.chunk,
      source,
      split: index,
      dialect: withColumnMarks(input.layout.dialect, split.columnMarks),
      from,
      to,
      isLast: isLast || endsFile,
      file,
      messages: input.messageSetupOf?.(from, to),
      largestTimeBeforeMs: split.largestTimeMs,
    } as const;
    this.mesh.send(task.worker, MESSAGE_TOPIC, encodeMessage(request));
  }

  /** Ties go round, so that a slow stream does not keep to one worker. */
  #leastBusyWorker(): number {
    const scans = this.#scansByWorker;
    const fewest = Math.min(...scans);
    const next = scans.indexOf(fewest, this.#nextChunk % scans.length);
    return next >= 0 ? next : scans.indexOf(fewest);
  }

  /**
   * A chunk that began inside a quoted line break is scanned again from where the record began. So is one that chose a
   * column's decimal mark, if a chunk before it has settled that meanwhile.
   */
  #fits(split: ByteSplit, task: Task, { start, columnMarks }: ScanSummary): boolean {
    const leavesNothingOpen = !(task.cut.isLast || task.cut.endsFile) || split.offset >= task.cut.to;
    const knewMarks = Object.keys(columnMarks).every((field) => !Object.hasOwn(split.columnMarks, field));
    if (start === undefined ? leavesNothingOpen : start === split.offset && knewMarks) return true;
    this.#tasks.delete(task.chunk);
    this.mesh.send(task.worker, MESSAGE_TOPIC, encodeMessage({ type: 'discard', chunk: task.chunk }));
    this.#request(split, task, split.offset, true);
    return false;
  }

  #admit(split: ByteSplit, { chunk, cut }: Task, summary: ScanSummary, arrival: number | undefined): Admission {
    const { origin } = split.input;
    const name = origin?.name ?? split.name;
    const admission = {
      chunk,
      fileName: origin?.name,
      linesBefore: origin?.linesBefore ?? (split.input.layout?.headerLines ?? 0) + split.admittedLines,
      largestTimeBeforeMs: split.largestTimeMs,
      arrival,
      base: arrival === undefined ? this.#files.baseOf(split) : 1,
      endsSplit: cut.isLast && split.draining === 'no',
    };
    this.#tasks.delete(chunk);
    split.tasks.shift();
    this.#bytesUnderWay -= bytesIn(cut);
    split.admittedBytes += summary.byteCount;
    split.admittedLines += summary.lineCount;
    split.largestTimeMs = Math.max(split.largestTimeMs, summary.largestTimeMs);
    split.hasEnded = admission.endsSplit;
    if (cut.isLast && split.draining === 'under-way') split.draining = 'done';
    if (summary.hasFallenBack) this.warnings.addOfInput(fallbackWarning(name));
    for (const notice of summary.notices) this.warnings.addNotice(notice, name);
    Object.assign(split.columnMarks, summary.columnMarks);
    if (this.settings.onError === 'fail') split.requireReadable(summary);
    if (summary.lineCount > 0) split.quietMs = 0;
    split.input.confirm(split.offset, summary.lineCount);
    if (arrival === undefined) this.#files.noteAdmitted(split, summary.byteCount);
    return admission;
  }
}
