import type { ByteInput, Cut } from '../../../connectors/byte-input.js';
import { FileInput } from '../../../connectors/file-input.js';
import type { DecimalMark } from '../../../plan/plan.js';
import { settingTo } from '../../../setting-names.js';
import type { SavedSplit } from '../../checkpoint/checkpoint.js';
import type { ScanSummary } from '../../protocol.js';
import { Split } from './split.js';

const FIRST_PACKED_BYTES = 256 << 10;
const PACKED_LINES = 48_000;
const MOST_LEADING_REJECTIONS = 10_000;
const FEWEST_FOR_UNREADABLE_INPUT = 100;

export interface Task {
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
  /** By column: the decimal mark that the admitted chunks have shown, where the first records of the input did not. */
  readonly columnMarks: Record<string, DecimalMark> = {};
  /** Counted from the end of the header. */
  admittedBytes = 0;
  admittedLines = 0;
  /** For a run that stops without firing: what has arrived is let in, but then the split does not end. */
  draining: 'no' | 'under-way' | 'done' = 'no';
  /** The records before the first that could be read, until there is one. */
  #unreadable: { count: number; reason: string | undefined } | undefined = { count: 0, reason: undefined };

  /** `home` is the worker that must read all of the split, if one must. */
  constructor(
    source: number,
    index: number,
    readonly input: ByteInput,
    readonly lagMs: number,
    readonly quietLimitsMs: readonly number[],
    readonly home: number | undefined,
    /** Whether a chunk can be scanned only once the one before it has been admitted. */
    readonly isSerial: boolean,
    private readonly packsRecords: boolean,
  ) {
    super(source, index, input.name);
  }

  /** Or a little more, since it counts lines. */
  get recordCount(): number {
    return this.admittedLines;
  }

  get isLive(): boolean {
    return this.input.isLive;
  }

  override get isPlainFile(): boolean {
    return this.input instanceof FileInput;
  }

  override get isHeldBack(): boolean {
    return super.isHeldBack || !this.isLive || this.input.hasUncut || this.tasks.length > 0;
  }

  /**
   * Packed records are several times the size of columns, and should still be in the cache when the functions get to
   * them. Functions may also take so long that a small input must be spread in small pieces.
   */
  get mostChunkBytes(): number {
    if (!this.packsRecords) return Number.POSITIVE_INFINITY;
    const lineBytes = this.admittedBytes / Math.max(1, this.admittedLines);
    return Math.max(FIRST_PACKED_BYTES, Math.floor(Math.min(PACKED_LINES * lineBytes, this.admittedBytes / 8)));
  }

  get offset(): number {
    return (this.input.layout?.headerBytes ?? 0) + this.admittedBytes;
  }

  override lookAgain(): Promise<void> | undefined {
    return this.input.lookAgain?.();
  }

  /** Throws once so many records have been rejected, and no other seen, that the input as a whole must be wrong. */
  requireReadable({ leadingRejections, hasRecords }: ScanSummary): void {
    const unreadable = this.#unreadable;
    if (!unreadable) return;
    unreadable.count += leadingRejections.count;
    unreadable.reason ??= leadingRejections.reason;
    if (hasRecords) this.#unreadable = undefined;
    if (unreadable.count < (this.hasEnded && !hasRecords ? FEWEST_FOR_UNREADABLE_INPUT : MOST_LEADING_REJECTIONS))
      return;
    throw new Error(
      `None of the first ${Math.min(unreadable.count, MOST_LEADING_REJECTIONS)} records of ${this.name} can be read. The first is rejected because ${unreadable.reason}. Check the format and the fields, or go on with ${settingTo('--on-error', 'reject', "onError: 'reject'")}.`,
    );
  }

  save(): SavedSplit {
    const { source, name, quietMs, largestTimeMs, hasEnded } = this;
    const place = { byteCount: this.admittedBytes, lineCount: this.admittedLines, largestTimeMs, hasEnded };
    return {
      source,
      name,
      quietMs,
      ...place,
      position: this.input.positionAt?.(this.offset),
      endPosition: this.input.endPosition,
      hasRecords: !this.#unreadable,
      columnMarks: { ...this.columnMarks },
    };
  }

  /** The bytes and lines of a live input count from 0 again. */
  override restore(saved: SavedSplit): void {
    super.restore(saved);
    if (saved.hasRecords) this.#unreadable = undefined;
    Object.assign(this.columnMarks, saved.columnMarks);
    if (!this.isLive) {
      this.admittedBytes = saved.byteCount;
      this.admittedLines = saved.lineCount;
      this.input.skip?.(saved.byteCount);
    }
    if (saved.hasEnded) this.input.stop();
  }

  get watermarkMs(): number {
    return this.largestTimeMs - this.lagMs;
  }
}
