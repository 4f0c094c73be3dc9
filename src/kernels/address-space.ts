/*
 * Reads the limit on the process's address space, as `ulimit -v` sets it, and shares it out among the kernels' memories.
 * The limit counts what is reserved, used or not. V8 reserves 8 to 10 GB around each WebAssembly memory, so that the
 * hardware catches a stray access. With --disable-wasm-trap-handler it checks each access itself, and reserves only the
 * size that the memory may grow to.
 */

import { readFileSync } from 'node:fs';

export const MEGABYTE = 1 << 20;

/** All that 32 bits can address. */
export const LARGEST_MEMORY_MEGABYTES = 4096;
/** More than any memory starts with. */
export const SMALLEST_MEMORY_MEGABYTES = 64;
/** About the address space that Node takes by itself. */
const NODE_MEGABYTES = 2048;
/** A worker with one window has up to five memories. The other shares are for its thread and its heap. */
const SHARES_PER_WORKER = 8;

let workerCount = 1;

/** Infinity if there is no limit, and on any system but Linux. */
export function addressLimitBytes(): number {
  return numberIn('/proc/self/limits', /^Max address space +(\d+)/m) ?? Number.POSITIVE_INFINITY;
}

/** How much of its address space the process has taken. */
export function reservedBytes(): number {
  return (numberIn('/proc/self/status', /^VmSize:\s+(\d+) kB/m) ?? 0) * 1024;
}

/** Tells this thread how many workers its run has, all of which need memories. */
export function shareAddressSpaceAmong(parallelism: number): void {
  workerCount = parallelism;
}

/**
 * How far a new memory may grow. Under a limit, V8 would reserve for the first few memories all that it can get, and
 * then abort the process when a heap has to grow. So each gets a share that leaves room for the others.
 */
export function mostMemoryMegabytes(): number {
  const share = (addressLimitBytes() / MEGABYTE - NODE_MEGABYTES) / (SHARES_PER_WORKER * workerCount);
  return Math.min(LARGEST_MEMORY_MEGABYTES, Math.max(SMALLEST_MEMORY_MEGABYTES, Math.floor(share)));
}

function numberIn(path: string, pattern: RegExp): number | undefined {
  try {
    const digits = pattern.exec(readFileSync(path, 'latin1'))?.[1];
    return digits === undefined ? undefined : Number(digits);
  } catch {
    return undefined;
  }
}
