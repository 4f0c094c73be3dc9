/*
 * Finds out whether `maxHeapMegabytes` has had its effect. V8's flags hold for every thread of a process, and win over
 * what a thread is started with. They can come from many places, so it is the worker's real limit that is looked at.
 */

import { getHeapStatistics } from 'node:v8';
import { resourceLimits } from 'node:worker_threads';
import { MEGABYTE } from '../kernels/address-space.js';
import { setting } from '../setting-names.js';

/** In megabytes. A heap has a small part for young objects, and `maxHeapMegabytes` is the size of the rest. */
export interface HeapLimit {
  readonly whole: number;
  readonly young: number;
}

/** That of the calling thread. */
export function ownHeapLimit(): HeapLimit {
  const whole = getHeapStatistics().heap_size_limit / MEGABYTE;
  return { whole, young: resourceLimits.maxYoungGenerationSizeMb ?? 0 };
}

/** Call it on the host, with what a worker that was to have `askedMegabytes` has found. */
export function overriddenHeapWarning(askedMegabytes: number, { whole, young }: HeapLimit): string | undefined {
  // A flag that sets only the young part, --max-semi-space-size, leaves the worker's limit different from the host's.
  const isOverridden = whole === ownHeapLimit().whole && Math.round(whole - young) !== askedMegabytes;
  if (!isOverridden) return undefined;
  return `${setting('--max-heap-megabytes')} is ${askedMegabytes}, but each worker's heap may grow to ${Math.round(whole)} MB, because Node's --max-old-space-size or --max-heap-size overrides it. Take that flag out of NODE_OPTIONS and of Node's command line.`;
}
