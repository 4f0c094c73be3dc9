import type { ByteInput, Cut } from '../../connectors/byte-input.js';
import { assert } from '../../errors.js';
import { END_OF_TIME } from '../../time/marks.js';
import type { Mesh } from '../../transport/mesh.js';
import { type Admission, CHUNK_TOPIC, encodeMessage, MESSAGE_TOPIC, type ScanSummary } from '../protocol.js';
import { Split } from './split.js';

const SMALLEST_SHARE_BYTES = 16 << 10;
/** What all files together may have decoded ahead of the one with the lowest watermark. */
const READ_AHEAD_BYTES = 32 << 20;
const CHUNKS_AHEAD = 2;
const SCANS_PER_WORKER = 3;

interface Task {
  readonly cut: Cut;
  chunk: number;
  worker: number;
  summary: ScanSummary | undefined;
}

export class ByteSplit extends Split {
  /** In the order of the input. They wait for their summary, and then for an epoch. */
  readonly tasks: Task[] = [];
  /** The watermark at the end of each admitted chunk that the frontier has not passed. */
  readonly heldUntilMs: number[] = [];
  /** Counted from the end of the header. */
  admittedBytes = 0;
  admittedLines = 0;
  /** How fast its time rose in its latest chunk. */
  msPerByte = END_OF_TIME;

  /** `home` is the worker that must read all of the split, if one must. */
  constructor(
    source: number,
    index: number,
    readonly input: ByteInput,
    readonly lagMs: number,
    readonly home: number | undefined,
    /** Whether a chunk can be scanned only once the one before it has been admitted. */
    readonly isSerial: boolean,
  ) {
    super(source, index, input.name);
  }

  get isLive(): boolean {
    return this.input.isLive;
  }

  override get isHeldBack(): boolean {
    return super.isHeldBack || !this.isLive || this.input.hasUncut || this.tasks.length > 0;
  }

  get offset(): number {
    return this.input.headerBytes + this.admittedBytes;
  }

  get watermarkMs(): number {
    return this.largestTimeMs - this.lagMs;
  }
}

/**
 * Reads bytes in two steps. Any worker scans any chunk, ahead of time and without effect. The summaries are then chained
 * in order, which proves each chunk's start, and gives it its line number and the watermark that it begins with.
 */
export class ByteFeed {
  readonly #files: ByteSplit[];
  /** The second part of a path is a file's number times this, plus an offset. Half steps must stay exact. */
  readonly #fileStride: number;
  readonly #shareBytes: number;
  readonly #tasks = new Map<number, Task>();
  readonly #scansByWorker: number[];
  /** The splits that have tasks. */
  readonly #busy = new Set<ByteSplit>();
  #nextChunk = 0;

  constructor(
    readonly splits: readonly ByteSplit[],
    private readonly mesh: Mesh,
    parallelism: number,
    private readonly chunkBytes: number,
  ) {
    this.#files = splits.filter(({ input }) => !input.isLive);
    this.#fileStride = 2 ** (51 - Math.ceil(Math.log2(this.#files.length + 1)));
    const shareBytes = Math.max(
      SMALLEST_SHARE_BYTES,
      Math.floor(READ_AHEAD_BYTES / (CHUNKS_AHEAD * this.#files.length)),
    );
    this.#shareBytes = Math.min(chunkBytes, shareBytes);
    this.#scansByWorker = new Array(parallelism).fill(0);
  }

  get hasScanned(): boolean {
    for (const { tasks } of this.#busy) if (tasks[0].summary) return true;
    return false;
  }

  /** Keeps the workers supplied with chunks. Returns whether it asked for any. */
  requestScans(): boolean {
    const firstChunk = this.#nextChunk;
    const hasRoom = (): boolean => this.#tasks.size < SCANS_PER_WORKER * this.#scansByWorker.length;
    if (!hasRoom()) return false;
    const slowest = this.#slowestFile();
    // Files with little in hand go first, the lowest watermark first, since the frontier will soon wait for them.
    const needy = this.#files.filter(
      (file) => !file.hasEnded && file.tasks.length === 0 && file.heldUntilMs.length < CHUNKS_AHEAD,
    );
    for (const file of needy.sort(
      (left, right) => Number(left.watermarkMs > right.watermarkMs) - Number(left.watermarkMs < right.watermarkMs),
    )) {
      if (hasRoom()) this.#cut(file, this.#shareBytes);
    }
    const eager = this.splits.filter((split) => split.input.isLive || split === slowest);
    for (let before = -1; before < this.#nextChunk; ) {
      before = this.#nextChunk;
      for (const split of eager)
        if (hasRoom()) this.#cut(split, split.isLive ? this.chunkBytes : this.#leadBytes(split));
    }
    return this.#nextChunk > firstChunk;
  }

  receive(summary: ScanSummary): void {
    const task = this.#tasks.get(summary.chunk);
    assert(task, 'only chunks that were asked for are scanned');
    task.summary = summary;
    this.#scansByWorker[task.worker]--;
  }

  /** Admits every chunk whose predecessors have been. Live ones take their places from `nextArrival`. */
  admit(nextArrival: () => number): Admission[] {
    const admissions: Admission[] = [];
    for (const split of this.#busy) {
      for (let task = split.tasks.at(0); task?.summary; task = split.tasks.at(0)) {
        if (!this.#fits(split, task, task.summary)) break;
        admissions.push(this.#admit(split, task, task.summary, split.input.isLive ? nextArrival() : undefined));
      }
      if (split.tasks.length === 0) this.#busy.delete(split);
    }
    return admissions;
  }

  /** The path of the next record of the slowest file. No record that is still unread can come before it. */
  advanceFrontier(): [number, number] {
    const slowest = this.#slowestFile();
    if (!slowest) return [END_OF_TIME, END_OF_TIME];
    for (const file of this.#files) {
      while (
        file.heldUntilMs[0] <= slowest.watermarkMs &&
        (file === slowest || file.heldUntilMs[0] < slowest.watermarkMs)
      )
        file.heldUntilMs.shift();
    }
    return [slowest.watermarkMs, this.#baseOf(slowest) - 0.25];
  }

  #slowestFile(): ByteSplit | undefined {
    let slowest: ByteSplit | undefined;
    for (const file of this.#files)
      if (!file.hasEnded && !(slowest && slowest.watermarkMs <= file.watermarkMs)) slowest = file;
    return slowest;
  }

  /** A file that is far behind all others is read in large chunks, since they will not have to be held. */
  #leadBytes(slowest: ByteSplit): number {
    const { watermarkMs, msPerByte } = slowest;
    const nextMs = this.#files.reduce(
      (lowest, file) => (file === slowest || file.hasEnded ? lowest : Math.min(lowest, file.watermarkMs)),
      END_OF_TIME,
    );
    const gapBytes = (nextMs - watermarkMs) / msPerByte;
    return gapBytes > this.#shareBytes ? Math.min(this.chunkBytes, Math.floor(gapBytes)) : this.#shareBytes;
  }

  #baseOf(file: ByteSplit): number {
    return this.#files.indexOf(file) * this.#fileStride + file.admittedBytes + 1;
  }

  #cut(split: ByteSplit, sizeBytes: number): void {
    const isFirst = split.tasks.length === 0;
    const cut = split.resumed || (split.isSerial && !isFirst) ? undefined : split.input.cut(sizeBytes);
    if (!cut) return;
    const task: Task = { cut, chunk: 0, worker: 0, summary: undefined };
    split.tasks.push(task);
    this.#busy.add(split);
    // With no chunk before it under way, its start need not be guessed.
    this.#request(split, task, isFirst ? Math.min(split.offset, cut.to) : cut.from, isFirst);
  }

  #request(split: ByteSplit, task: Task, from: number, isAligned: boolean): void {
    const { input, source, index } = split;
    const { to, isLast } = task.cut;
    assert(input.dialect, 'an input is cut only once its dialect is known');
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
      dialect: input.dialect,
      from,
      to,
      isLast,
      file,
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

  /** A chunk that began inside a quoted line break is scanned again from where the record began. */
  #fits(split: ByteSplit, task: Task, { start }: ScanSummary): boolean {
    const leavesNothingOpen = !task.cut.isLast || split.offset >= task.cut.to;
    if (start === undefined ? leavesNothingOpen : start === split.offset) return true;
    this.#tasks.delete(task.chunk);
    this.mesh.send(task.worker, MESSAGE_TOPIC, encodeMessage({ type: 'discard', chunk: task.chunk }));
    this.#request(split, task, split.offset, true);
    return false;
  }

  #admit(split: ByteSplit, { chunk, cut }: Task, summary: ScanSummary, arrival: number | undefined): Admission {
    const admission = {
      chunk,
      linesBefore: split.input.headerLines + split.admittedLines,
      largestTimeBeforeMs: split.largestTimeMs,
      arrival,
      base: arrival === undefined ? this.#baseOf(split) : 1,
      endsSplit: cut.isLast,
    };
    this.#tasks.delete(chunk);
    split.tasks.shift();
    split.admittedBytes += summary.byteCount;
    split.admittedLines += summary.lineCount;
    split.msPerByte = Math.max(1, summary.largestTimeMs - split.largestTimeMs) / summary.byteCount;
    split.largestTimeMs = Math.max(split.largestTimeMs, summary.largestTimeMs);
    split.hasEnded = cut.isLast;
    if (summary.lineCount > 0) split.quietMs = 0;
    split.input.confirm(split.offset);
    if (arrival === undefined) split.heldUntilMs.push(split.watermarkMs);
    return admission;
  }
}
