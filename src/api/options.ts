import { availableParallelism } from 'node:os';
import { KEY_GROUPS } from '../data/keys.js';
import { requireCount, UsageError } from '../errors.js';
import type { Plan } from '../plan/plan.js';
import { parsesForFunctions } from '../plan/topology.js';
import type { Settings } from '../runtime/coordinator/settings.js';
import type { ThreadPool } from '../runtime/coordinator/threads.js';
import { type Clock, systemClock } from '../time/clock.js';
import { defaultRingBytes } from '../transport/mesh.js';
import { SMALLEST_RING_BYTES } from '../transport/ring.js';

const GIBIBYTE = 1 << 30;

/** How to run a job. Only `parallelism` and `clock` can bear on its answers. */
export interface RunOptions {
  /** The number of worker threads, up to 128. By default, the number of available cores. */
  readonly parallelism?: number | undefined;
  /** Aborts the run, which then fails with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** By default the system's. A `ManualClock` lets a test decide what time it is. */
  readonly clock?: Clock | undefined;
  /** Threads to borrow. By default the run starts its own, and ends them. */
  readonly threads?: ThreadPool | undefined;
  /** The most written records that travel together. Fewer go at once when no more are waiting. */
  readonly batchRecords?: number | undefined;
  /** How many bytes of a file or stream a worker parses at a time. */
  readonly chunkBytes?: number | undefined;
  /** The size of each ring, a power of two. By default all share 96 MiB, with at most 2 MiB each. */
  readonly ringBytes?: number | undefined;
  /** The longest record of a file or stream. Default 16 MiB. */
  readonly maxRecordBytes?: number | undefined;
  /** How much of an output may wait before anything has begun to read it. Default 64 MiB. */
  readonly maxUnreadBytes?: number | undefined;
}

/** Functions make objects, which should die young, and may take so long that small pieces spread better. */
const CHUNK_BYTES = { plain: 2 << 20, withFunctions: 256 << 10 };

export function settingsOf(options: RunOptions, plan: Plan): Settings {
  const { chunkBytes = parsesForFunctions(plan) ? CHUNK_BYTES.withFunctions : CHUNK_BYTES.plain } = options;
  const parallelism = requireCount(
    options.parallelism ?? Math.min(KEY_GROUPS, availableParallelism()),
    'The parallelism',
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
  const maxRecordBytes = requireCount(options.maxRecordBytes ?? 16 << 20, 'maxRecordBytes', 1, GIBIBYTE / 4);
  return {
    parallelism,
    signal: options.signal,
    clock: options.clock ?? systemClock,
    threads: options.threads,
    batchRecords: requireCount(options.batchRecords ?? 4096 * Math.max(2, parallelism), 'batchRecords'),
    chunkBytes: Math.min(maxRecordBytes, requireCount(chunkBytes, 'chunkBytes')),
    ringBytes,
    maxRecordBytes,
    maxUnreadBytes: requireCount(options.maxUnreadBytes ?? 64 << 20, 'maxUnreadBytes'),
  };
}
