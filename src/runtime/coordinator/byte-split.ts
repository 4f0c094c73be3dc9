import type { ByteInput, Cut } from '../../connectors/byte-input.js';
import type { ScanSummary } from '../protocol.js';
import { Split } from './split.js';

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
  /** Counted from the end of the header. */
  admittedBytes = 0;
  admittedLines = 0;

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
