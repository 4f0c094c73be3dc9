import type { Clock } from '../../time/clock.js';
import type { ThreadPool } from './threads.js';

/** A run's options with their defaults filled in. */
export interface Settings {
  readonly parallelism: number;
  readonly clock: Clock;
  readonly signal: AbortSignal | undefined;
  readonly threads: ThreadPool | undefined;
  readonly batchRecords: number;
  readonly chunkBytes: number;
  readonly ringBytes: number;
  readonly maxRecordBytes: number;
  readonly maxUnreadBytes: number;
}
