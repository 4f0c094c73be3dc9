import type { RecordLimits } from '../../data/limits.js';
import type { Clock } from '../../time/clock.js';
import type { Checkpoint } from '../checkpoint/checkpoint.js';
import type { ErrorPolicy } from '../protocol.js';
import type { ThreadPool } from './thread-pool.js';

export interface ResumedFiles extends Pick<Checkpoint, 'files'>, Pick<CheckpointSettings, 'dropState'> {
  readonly isFinished: boolean;
  /** How the job's changes bear on the text of its outputs, each as a clause. */
  readonly changedTexts: readonly string[];
  /** The aggregates of the windows whose results go straight to an output. */
  readonly resultFields: readonly string[];
}

/** Output files whose lengths belong in each checkpoint. Whoever gives these reads every output, the rejected one too. */
export interface OutputFiles {
  /** Checks the files against a checkpoint and cuts them back to it. */
  restore(resumed: ResumedFiles): Promise<void>;
  /** Takes the lengths at once, and resolves when that much is on the disk. */
  save(): Promise<Checkpoint['files']>;
}

export interface CheckpointSettings {
  readonly directory: string;
  readonly intervalMs: number;
  readonly dropState: readonly string[];
  readonly files: OutputFiles | undefined;
}

/** A run's options with their defaults filled in. */
export interface Settings extends RecordLimits {
  readonly parallelism: number;
  readonly clock: Clock;
  readonly signal: AbortSignal | undefined;
  readonly threads: ThreadPool | undefined;
  readonly checkpoints: CheckpointSettings | undefined;
  readonly onError: ErrorPolicy;
  readonly maxHeapMegabytes: number | undefined;
  readonly onSlowStart: ((message: string) => void) | undefined;
  readonly sampleSize: number;
  readonly batchRecords: number;
  readonly chunkBytes: number;
  readonly ringBytes: number;
  readonly maxUnreadBytes: number;
  readonly maxUnawaitedBytes: number;
}
