import type { RecordLimits } from '../../data/limits.js';
import type { Clock } from '../../time/clock.js';
import type { ErrorPolicy } from '../protocol.js';
import type { ThreadPool } from './thread-pool.js';

/** A run's options with their defaults filled in. */
export interface Settings extends RecordLimits {
  readonly parallelism: number;
  readonly clock: Clock;
  readonly signal: AbortSignal | undefined;
  readonly threads: ThreadPool | undefined;
  readonly onError: ErrorPolicy;
  readonly maxHeapMegabytes: number | undefined;
  readonly sampleSize: number;
  readonly batchRecords: number;
  readonly chunkBytes: number;
  readonly ringBytes: number;
  readonly maxUnreadBytes: number;
  readonly maxUnawaitedBytes: number;
}
