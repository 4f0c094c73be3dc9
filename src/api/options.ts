import { KEY_GROUPS } from '../data/keys.js';
import { quoteValue } from '../data/quote-value.js';
import { requireChoice, requireCount, requireOptions, UsageError } from '../errors.js';
import { hasFunctions, type Plan } from '../plan/plan.js';
import type { CheckpointSettings, OutputFiles, Settings } from '../runtime/coordinator/settings.js';
import type { ThreadPool } from '../runtime/coordinator/thread-pool.js';
import { ERROR_POLICIES, type ErrorPolicy } from '../runtime/protocol.js';
import { setting } from '../setting-names.js';
import { type Clock, systemClock } from '../time/clock.js';
import { type Duration, positiveDuration } from '../time/duration.js';
import { defaultRingBytes } from '../transport/mesh.js';
import { SMALLEST_RING_BYTES } from '../transport/ring.js';
import { defaultParallelism, windowsPerRecordOf } from './default-parallelism.js';

const GIBIBYTE = 1 << 30;

/** How to run a job. Only `parallelism`, `clock`, `onError` and the limits can bear on its answers. */
export interface RunOptions {
  /** The number of worker threads, up to 128. By default, the number of available cores, or fewer for small files. */
  readonly parallelism?: number | undefined;
  /** Aborts the run, which then fails with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** By default the system's. A `ManualClock` lets a test decide what time it is. */
  readonly clock?: Clock | undefined;
  /** Threads to borrow. By default the run starts its own, and ends them. */
  readonly threads?: ThreadPool | undefined;
  /** What a function that throws on a record does: fail the run, which is the default, or reject that record. */
  readonly onError?: ErrorPolicy | undefined;
  /**
   * A folder for the run to save its state in, and to go on from if it has a checkpoint. It serves one job, and one run
   * at a time. Without it no checkpoints are taken.
   */
  readonly checkpointDir?: string | undefined;
  /** From the end of one checkpoint to the start of the next, while anything happens. Default 5 s. */
  readonly checkpointInterval?: Duration | undefined;
  /**
   * The names of operators, inputs or outputs whose saved state may be dropped if the job has no place for it any more.
   * Without that, such a job is refused. State that still fits is kept, even if it is named here.
   */
  readonly dropState?: readonly string[] | undefined;
  /** @internal */
  readonly outputFiles?: OutputFiles | undefined;
  /** @internal Hears why the start takes long. A warning could not be heard until the run has started. */
  readonly onSlowStart?: ((message: string) => void) | undefined;
  /** @internal About how many records to keep for a report. */
  readonly sampleSize?: number | undefined;
  /** The most written records that travel together. No result waits for a batch to fill. */
  readonly batchRecords?: number | undefined;
  /** The most bytes of a file or stream that a worker parses at a time. Default 2 MiB. */
  readonly chunkBytes?: number | undefined;
  /** The size of each ring, a power of two. By default all share 96 MiB, with at most 2 MiB each. */
  readonly ringBytes?: number | undefined;
  /** The largest record. Default 16 MiB. */
  readonly maxRecordBytes?: number | undefined;
  /** How deeply a record's objects and arrays may be nested, from 100 to 1,000. Default 500. */
  readonly maxNesting?: number | undefined;
  /** How many sliding windows may cover one record. Default 100,000. */
  readonly maxWindowsPerRecord?: number | undefined;
  /** The JavaScript heap of each of the run's own threads. By default, as large as Node makes it. */
  readonly maxHeapMegabytes?: number | undefined;
  /** How much may be written after the job has asked its writers to wait. Default 256 MiB. */
  readonly maxUnawaitedBytes?: number | undefined;
  /** How much of an output may wait before anything has begun to read it. Default 64 MiB. */
  readonly maxUnreadBytes?: number | undefined;
}

const OPTION_NAMES = [
  'params',
  'parallelism',
  'signal',
  'clock',
  'threads',
  'onError',
  'checkpointDir',
  'checkpointInterval',
  'dropState',
  'batchRecords',
  'chunkBytes',
  'ringBytes',
  'maxRecordBytes',
  'maxNesting',
  'maxWindowsPerRecord',
  'maxHeapMegabytes',
  'maxUnawaitedBytes',
  'maxUnreadBytes',
] as const;

const CHUNK_BYTES = 2 << 20;

export function settingsOf(given: RunOptions & { readonly params?: unknown }, plan: Plan): Settings {
  const { outputFiles, onSlowStart, sampleSize = 0, ...options } = given;
  requireOptions(options, 'A run', OPTION_NAMES);
  const { chunkBytes = CHUNK_BYTES } = options;
  requireCount(chunkBytes, 'chunkBytes');
  const parallelism = requireCount(
    options.parallelism ?? defaultParallelism(plan, chunkBytes),
    setting('--parallelism'),
    1,
    KEY_GROUPS,
  );
  const ringBytes = requireCount(
    options.ringBytes ?? defaultRingBytes(parallelism + 1),
    'ringBytes',
    SMALLEST_RING_BYTES,
    GIBIBYTE,
  );
  if (!Number.isInteger(Math.log2(ringBytes)))
    throw new UsageError(`ringBytes must be a power of two, but it is ${ringBytes}.`);
  const maxRecordBytes = requireCount(
    options.maxRecordBytes ?? 16 << 20,
    setting('--max-record-bytes'),
    1,
    GIBIBYTE / 4,
  );
  const { onError = 'fail', maxHeapMegabytes, threads } = options;
  requireChoice(onError, 'onError', ERROR_POLICIES);
  if (threads && maxHeapMegabytes !== undefined)
    throw new UsageError('Borrowed threads have their heaps already. Give maxHeapMegabytes to the ThreadPool instead.');
  checkWindowsPerRecord(
    plan,
    requireCount(options.maxWindowsPerRecord ?? 100_000, setting('--max-windows-per-record')),
  );
  return {
    parallelism,
    onError,
    checkpoints: checkpointSettingsOf(given),
    onSlowStart,
    sampleSize,
    maxHeapMegabytes,
    maxNesting: requireCount(options.maxNesting ?? 500, setting('--max-nesting'), 100, 1000),
    maxUnawaitedBytes: requireCount(options.maxUnawaitedBytes ?? 256 << 20, 'maxUnawaitedBytes'),
    signal: options.signal,
    clock: options.clock ?? systemClock,
    threads,
    batchRecords: requireCount(options.batchRecords ?? defaultBatchRecords(plan, parallelism), 'batchRecords'),
    chunkBytes: Math.min(maxRecordBytes, chunkBytes),
    ringBytes,
    maxRecordBytes,
    maxUnreadBytes: requireCount(options.maxUnreadBytes ?? 64 << 20, 'maxUnreadBytes'),
  };
}

/** Functions may be slow, so their batches are small enough to keep all workers even. Others only pay for each epoch. */
function defaultBatchRecords(plan: Plan, parallelism: number): number {
  return Math.max(hasFunctions(plan) ? 0 : 32_768, 4096 * Math.max(2, parallelism));
}

function checkpointSettingsOf(options: RunOptions): CheckpointSettings | undefined {
  const { checkpointDir: directory, checkpointInterval: interval, outputFiles: files, dropState = [] } = options;
  if (!(Array.isArray(dropState) && dropState.every((name) => typeof name === 'string')))
    throw new UsageError(`dropState must be a list of names, such as ['visits'], but it is ${quoteValue(dropState)}.`);
  if (directory === undefined && interval === undefined && dropState.length === 0) return undefined;
  if (typeof directory !== 'string' || directory === '')
    throw new UsageError(`Checkpoints need a folder to be kept in. Name one with ${setting('--checkpoint-dir')}.`);
  return { directory, intervalMs: positiveDuration(interval ?? '5s', 'The checkpoint interval'), dropState, files };
}

function checkWindowsPerRecord(plan: Plan, limit: number): void {
  const count = windowsPerRecordOf(plan);
  if (count <= limit) return;
  throw new UsageError(
    `Each record would be in ${count} windows, and the limit is ${limit}. Use a longer slide, or raise ${setting('--max-windows-per-record')}.`,
  );
}
